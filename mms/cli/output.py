"""Tables and colour on a terminal, and plain text in a pipe. Nothing in a model can steer the terminal."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, is_dataclass
from datetime import datetime
from typing import Any
from urllib.parse import unquote

import click

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_MOST_SHOWN = 20


def plain(text: object) -> str:
    """On one line, with control characters spelt out."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def say(text: str) -> None:
    click.echo(plain(text))


def warn(text: str) -> None:
    click.echo(f"{click.style('Warning:', fg='yellow')} {plain(text)}.", err=True)


def print_json(value: Any) -> None:
    def convert(found: Any) -> Any:
        return asdict(found) if is_dataclass(found) and not isinstance(found, type) else found.isoformat()

    click.echo(json.dumps(value, indent=2, default=convert))


def table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, has_header_in_pipe: bool = False
) -> None:
    cells = ([plain("" if cell is None else cell) for cell in row] for row in rows)
    if not sys.stdout.isatty():
        for row in (*[columns][:has_header_in_pipe], *cells):
            click.echo("\t".join(row))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    drawn = Table(
        *(Column(Text(name), overflow="fold") for name in columns), box=box.SIMPLE_HEAD, show_edge=False
    )
    for row in cells:
        drawn.add_row(*map(Text, row))
    Console().print(drawn)


@contextmanager
def progress(what: str, size: int | None) -> Iterator[Callable[[int], object]]:
    """A bar appears once a transfer has shown itself to be long."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeElapsedColumn

    bar = Progress(
        what,
        BarColumn(),
        DownloadColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(what, total=size)

    def advance(count: int) -> None:
        bar.advance(task, count)
        if bar.tasks[0].completed > 1024 * 1024 and not (
            what == "Receiving" and sys.stdout.isatty() and size is None
        ):
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def violations(found: Sequence[dict[str, Any]]) -> None:
    for violation in found[1:_MOST_SHOWN]:
        click.echo(plain(f"{violation['focus']}: {violation['message']}"), err=True)


def user(iri: str) -> str:
    return unquote(iri.partition("/users/")[2] or iri)


def moment(time: datetime | str) -> str:
    return (
        (datetime.fromisoformat(time) if isinstance(time, str) else time)
        .astimezone()
        .strftime("%Y-%m-%d %H:%M")
    )
