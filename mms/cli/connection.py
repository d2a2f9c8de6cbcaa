"""The service that a command talks to."""

import os
import sys

import click

import mms
from mms.cli import output


def client() -> "mms.Client":
    """Whoever names a service on the command line means MMS_TOKEN for it."""
    url = click.get_current_context().find_root().params.get("url")
    connected = mms.connect(url, os.environ.get("MMS_TOKEN"))
    if sys.stderr.isatty():
        connected.transport.progress = output.progress
    return connected
