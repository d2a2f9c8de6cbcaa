"""Starting one of our modules as a process, which never runs the program's own `__main__`."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path


def _search_path() -> str:
    """It is fixed at import, since a relative entry means something else once the program changes folder."""
    folders, ours = [], str(Path(__file__).absolute().parents[2])
    for entry in sys.path:
        with suppress(FileNotFoundError):
            folders.append(str(Path(entry).absolute()))
    return os.pathsep.join(folders if ours in folders else [ours, *folders])


_SEARCH_PATH = _search_path()


def start_python(
    module: str, environment: Mapping[str, str], *, output: int, descriptors: Sequence[int] = ()
) -> "subprocess.Popen[bytes]":
    """Its input is a pipe. It inherits the `descriptors`, and gets their numbers as its arguments."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *map(str, descriptors)],
        stdin=subprocess.PIPE,
        stdout=output,
        pass_fds=descriptors,
        env={**environment, "PYTHONPATH": _SEARCH_PATH},
    )
