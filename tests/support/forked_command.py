"""An `mms` command in a process of its own, forked from one that has imported the service already.

The imports are most of a start, and the tests start the service well over a hundred times.
"""

import gc
import multiprocessing
import os
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

from mms.cli import main

_RUN_SECONDS = 120
_FORKS = multiprocessing.get_context("forkserver")
# Each child imports its parent's `__main__` again, which is quick only if pytest is there already.
_FORKS.set_forkserver_preload(["pytest", "mms.server", __name__])


class ForkedCommand:
    """As much of Popen as `Server` needs. The command leads a new session."""

    def __init__(self, arguments, log, environment, folder):
        reader, writer = _FORKS.Pipe(duplex=False)
        with reader, writer:
            self._process = _FORKS.Process(
                target=_run, args=[arguments, writer, log, environment, folder], daemon=True
            )
            self._process.start()
            self.stdout = os.fdopen(os.dup(reader.fileno()))
        self.pid, self.terminate = self._process.pid, self._process.terminate

    def wait(self, timeout):
        self._process.join(timeout)
        if self._process.exitcode is None:
            raise TimeoutError(f"the process {self.pid} is still running")
        return self._process.exitcode

    def communicate(self, timeout):
        self.wait(timeout)
        with self.stdout:
            self.stdout.read()


def run_forked(arguments, environment):
    """As `subprocess.run` would run the command, with its output captured as text."""
    arguments = list(map(str, arguments))
    with tempfile.NamedTemporaryFile("r") as errors:
        command = ForkedCommand(arguments, Path(errors.name), environment, Path.cwd())
        # A service that starts when it should not would never close its output.
        watchdog = threading.Timer(_RUN_SECONDS, os.killpg, [command.pid, signal.SIGKILL])
        watchdog.start()
        try:
            with command.stdout:
                output = command.stdout.read()
        finally:
            watchdog.cancel()
        status = command.wait(_RUN_SECONDS)
        assert status != -signal.SIGKILL, f"the command did not end:\n{output}"
        return subprocess.CompletedProcess(arguments, status, output, errors.read())


def _run(arguments, output, log, environment, folder):
    # Collecting what was imported would copy every page that is shared with the parent.
    gc.freeze()
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with output, log.open("ab") as errors:
        os.dup2(output.fileno(), 1)
        os.dup2(errors.fileno(), 2)
    main(arguments, prog_name="mms")
