"""The service or the data folder that a command works on."""

import os
import sys
from pathlib import Path

import click

import mms
from mms.cli import output

_STARTERS = (["repo", "create"], ["clone"], ["restore"], ["import-git"])
"""The commands that have a use for a new store. For any other, a missing folder is a slip."""
_KEY = "mms.client"


def client() -> "mms.Client":
    """The same one throughout a command, which closes it at its end."""
    root = (context := click.get_current_context()).find_root()
    if _KEY not in root.meta:
        if folder := data_folder():
            connected = mms.open(folder, create=_names(context) in _STARTERS)
        else:
            # Whoever names a service on the command line means MMS_TOKEN for it.
            connected = mms.connect(root.params.get("url"), os.environ.get("MMS_TOKEN"))
        if sys.stderr.isatty():
            connected.transport.progress = output.progress
        root.meta[_KEY] = connected
        root.call_on_close(lambda: _close(root.meta.pop(_KEY)))
    found: mms.Client = root.meta[_KEY]
    return found


def data_folder() -> Path | None:
    """The one that `--data` names before the command."""
    name = click.get_current_context().find_root().params.get("data")
    return Path(name).expanduser() if name else None


def _names(context: click.Context) -> list[str | None]:
    return [*_names(context.parent), context.command.name] if context.parent else []


def _close(connected: "mms.Client") -> None:
    """After Ctrl-C, it would wait for work that nobody wants. The process's exit waits only briefly."""
    if not isinstance(sys.exception(), KeyboardInterrupt):
        connected.transport.close()
