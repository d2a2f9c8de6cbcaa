"""Running a service."""

import os
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from mms.cli import common, output
from mms.cli.connection import client

commands = click.Group()

_DATA = click.option(
    "--data", default="mms-data", type=click.Path(path_type=Path), help="Folder of the embedded store."
)
_STORE = click.option("--store", metavar="URL", help="A Fuseki dataset to use instead of the embedded store.")


@commands.command()
@_DATA
@_STORE
@click.option("--host", default="127.0.0.1", help="Other than loopback, it needs authentication.")
@click.option(
    "--port", default=8080, envvar="PORT", type=click.IntRange(0, 65535), help="0 picks a free one."
)
@click.option("--workers", default=1, type=click.IntRange(1), help="Processes. More than one needs --store.")
@click.option("--example", is_flag=True, help="Add a small model of a rover, unless it is there.")
def serve(data: Path, store: str | None, host: str, port: int, workers: int, example: bool) -> None:
    """Run the service, with its web page."""
    from mms import server
    from mms.example import first_query
    from mms.server.log_format import start_logging
    from mms.settings import read_settings

    def announce(url: str) -> None:
        click.echo(f"mms is listening on {url}" + (f"\nTry:\n\n{first_query(url)}\n" if example else ""))

    start_logging(settings := read_settings(os.environ))
    server.serve(server.Options(data, store, host, port, workers, example), settings, announce)


@commands.command()
@click.argument("user")
@click.option("--group", "groups", multiple=True, help="A group that the user is in. May be repeated.")
@click.option(
    "--hours", default=24.0, type=click.FloatRange(0, 1e6, min_open=True), help="How long it is valid."
)
def token(user: str, groups: tuple[str, ...], hours: float) -> None:
    """Print a bearer token, signed with JWT_SECRET."""
    from mms.access import tokens
    from mms.settings import read_settings

    authentication = read_settings(os.environ).authentication
    click.echo(tokens.mint(authentication, user, groups, hours * 3600))
    if authentication and (warning := tokens.secret_warning(authentication)):
        click.echo(f"Warning: {warning}", err=True)


@commands.command()
@click.argument("file", type=common.OUTPUT)
def backup(file: Path) -> None:
    """Save everything but the snapshots, while writes go on."""
    with common.writing(file, 0o600) as opened:
        client().backup(opened)
    click.echo(output.plain(f"Wrote {file}."), err=True)


@commands.command()
@click.argument("file", type=common.INPUT)
def restore(file: Path) -> None:
    """Fill a service on a new store from a backup."""
    with common.reading(file) as opened:
        output.say(f"Restored {', '.join(client().restore(opened)) or 'no repos'}.")


@commands.command("import-flexo")
@click.argument("dump", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@_DATA
@_STORE
def import_flexo(dump: Path, data: Path, store: str | None) -> None:
    """Import a TriG or N-Quads dump of a Flexo MMS 0.3 store. It can be run again."""
    from mms.core.service import Service
    from mms.exchange import flexo_import
    from mms.settings import read_settings
    from mms.store.fuseki.driver import RemoteStore
    from mms.store.oxigraph.data_folder import claim_folder
    from mms.store.oxigraph.driver import EmbeddedStore

    report = flexo_import.Report(partial(click.echo, err=True))
    with flexo_import.open_dump(dump, report.say) as source:
        settings = read_settings(os.environ)
        if (remote := store or settings.store) is None:
            claim_folder(data)
        with closing(RemoteStore(remote) if remote else EmbeddedStore(data)) as target:
            flexo_import.import_cluster(Service(target, replace(settings, root=source.root)), source, report)
    for name, count in (+report.counts).items():
        click.echo(f"{name}: {count:,}")
    if report.failures:
        raise click.ClickException("some of the dump was not imported, as listed above")


@commands.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script for a shell's completion, as for eval "$(mms completion bash)"."""
    from click.shell_completion import get_completion_class

    kind = get_completion_class(shell)
    assert kind is not None, "click knows these three"
    click.echo(kind(click.get_current_context().find_root().command, {}, "mms", "_MMS_COMPLETE").source())
