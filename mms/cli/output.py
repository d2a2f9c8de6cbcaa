"""Tables and colour on a terminal, and plain text in a pipe. Nothing in a model can steer the terminal."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, is_dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import click

if TYPE_CHECKING:
    import mms

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LOCAL_NAME = re.compile(r"(?:\w(?:[\w.-]*[\w-])?)?")
_BARE_LITERAL = re.compile(
    r'"(?:([+-]?\d+)"\^\^xsd:integer|([+-]?\d*\.\d+)"\^\^xsd:decimal|(true|false)"\^\^xsd:boolean)'
)
_MOST_SHOWN = 20
_SIDES = ("base", "ours", "theirs")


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


class Shortener:
    """Terms as Turtle writes them, with a repo's prefixes."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._prefixes = sorted(prefixes.items(), key=lambda item: -len(item[1]))

    def iri(self, iri: str) -> str:
        for name, namespace in self._prefixes:
            if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(iri, len(namespace)):
                return f"{name}:{iri[len(namespace) :]}"
        return f"<{iri}>"

    def term(self, term: str) -> str:
        if term.startswith("<<("):
            from mms.rdf.terms import inside, triple_term

            return triple_term(*self._triple(*inside(term)))
        if term[-1] == ">":
            term = term[: (start := term.rindex("<"))] + self.iri(term[start + 1 : -1])
        return bare[bare.lastindex or 0] if (bare := _BARE_LITERAL.fullmatch(term)) else term

    def name(self, name: str) -> str:
        """Of an IRI without brackets, or a blank node, as JSON has them."""
        return name if name.startswith("_:") else self.iri(name)

    def terms(self, line: str) -> tuple[str, str, str, str]:
        """Of a line of N-Quads. The default graph's name is empty."""
        from mms.rdf.named_graphs import from_quad, unfolded

        subject, folded, object_ = from_quad(line[:-2]).split(" ", 2)
        predicate, graph = unfolded(folded)
        return *self._triple(subject, predicate, object_), self.term(graph) if graph else ""

    def statement(self, line: str) -> str:
        *triple, graph = self.terms(line)
        return _placed(" ".join(triple), graph)

    def expanded(self, name: str) -> str:
        prefix, _, local = name.partition(":")
        # A model may have the prefix `http:`, which the W3C's vocabulary for HTTP uses.
        known = () if local.startswith("//") else self._prefixes
        return next((iri + local for each, iri in known if each == prefix), name.strip("<>"))

    def _triple(self, *terms: str) -> tuple[str, str, str]:
        subject, predicate, object_ = map(self.term, terms)
        return subject, "a" if predicate == "rdf:type" else predicate, object_


def _placed(text: str, graph: str | None) -> str:
    return f"{text}  (in {graph})" if graph else text


def diff(added: Sequence[str], removed: Sequence[str], prefixes: Mapping[str, str]) -> None:
    """Grouped by graph, and by subject."""
    short, previous = Shortener(prefixes), None
    rows = [(*short.terms(line), sign) for sign, lines in (("-", removed), ("+", added)) for line in lines]
    for subject, predicate, object_, graph, sign in sorted(
        rows, key=lambda row: (row[3], row[0][0] == "_", *row[:2], row[4] == "+")
    ):
        if (heading := _placed(subject, graph)) != previous:
            click.secho(plain(previous := heading), bold=True)
        click.secho(f"{sign}   {plain(predicate)} {plain(object_)}", fg="green" if sign == "+" else "red")


def outcome(found: "mms.Outcome", as_json: bool, *, is_dry_run: bool = False) -> None:
    counts = f"+{found.added:,} -{found.removed:,}"
    if as_json:
        print_json(found)
    elif found.result == "unchanged":
        click.echo(f"Nothing changed; the head is {found.commit[:8]}.")
    elif is_dry_run:
        click.echo(f"This would be a {found.result} of {counts}.")
    else:
        verb = {"merge": "Merged as", "fast-forward": "Fast-forwarded to"}.get(found.result, "Committed")
        click.echo(f"{verb} {click.style(found.commit[:8], fg='yellow')} ({counts}).")


def conflicts(found: Sequence[dict[str, Any]], prefixes: Callable[[], Mapping[str, str]]) -> None:
    """In N-Triples. With graphs or RDF 1.2, such lines grow too long to read, so then they get prefixes."""
    from mms.rdf.named_graphs import from_quad, is_beyond_one_graph

    lines = (line for conflict in found for side in _SIDES for line in conflict[side])
    is_long = any(is_beyond_one_graph(from_quad(line[:-2])) for line in lines)
    short = Shortener(prefixes()) if is_long else None
    for conflict in found:
        names = (conflict.get(member) for member in ("subject", "predicate", "graph"))
        subject, predicate, graph = (short.name(name) if short and name else name for name in names)
        place = _placed(" ".join(filter(None, (subject, predicate))), graph)
        click.secho(plain(f"Conflict {conflict['id']} ({conflict['kind']}): {place}"), bold=True, err=True)
        for side in _SIDES:
            shown = [short.statement(line) if short else line for line in conflict[side][:_MOST_SHOWN]]
            for line in shown or ["(nothing)"]:
                click.echo(f"  {side:<6} {plain(line)}", err=True)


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
