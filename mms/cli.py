"""The `mms` command."""

import logging
import os
from pathlib import Path

import click

from mms import __version__, server
from mms.errors import CannotStart, MmsError
from mms.example import first_query
from mms.settings import read_settings


@click.group()
@click.version_option(__version__, prog_name="mms")
def main() -> None:
    """Version control for RDF models, behind SPARQL."""


@main.command(context_settings={"show_default": True})
@click.option(
    "--data", default="mms-data", type=click.Path(path_type=Path), help="Folder of the embedded store."
)
@click.option("--store", metavar="URL", help="A Fuseki dataset to use instead of the embedded store.")
@click.option("--host", default="127.0.0.1", help="A loopback address to listen on.")
@click.option(
    "--port", default=8080, envvar="PORT", type=click.IntRange(0, 65535), help="0 picks a free one."
)
@click.option("--workers", default=1, type=click.IntRange(1), help="Processes. More than one needs --store.")
@click.option("--example", is_flag=True, help="Add a small model of a rover, unless it is there.")
def serve(data: Path, store: str | None, host: str, port: int, workers: int, example: bool) -> None:
    """Run the service."""

    def announce(url: str) -> None:
        click.echo(f"mms is listening on {url}" + (f"\nTry:\n\n{first_query(url)}\n" if example else ""))

    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    try:
        if os.environ.get("JWT_SECRET"):
            raise CannotStart(
                "JWT_SECRET is set, but this version cannot check tokens",
                hint="Unset it to run in local mode, where every caller on this machine is root.",
            )
        options = server.Options(data, store, host, port, workers, example)
        server.serve(options, read_settings(os.environ), announce)
    except MmsError as error:
        raise click.ClickException(f"{error.detail}\n{error.hint}") from error
