"""A version's prefixes, declared for a query or an update that uses them and does not declare them itself."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from mms.client.error_positions import move, position_of
from mms.client.query_values import WrittenTerm, binding
from mms.errors import BadInput, BadSparql, MmsError
from mms.model.near_names import nearest, suggest

# Whatever may hold a colon and is no prefixed name is matched too, so that it is passed over whole. The
# service's lexer would take a step in Python for each token of what may be a very long update.
_PREFIXES = re.compile(
    r"""<[^<>"{}|^`\x00-\x20]*+> | \#[^\r\n]*+ | [?$]\w++ | @[A-Za-z0-9-]++
    | "{3}(?:[^"\\]++|\\.|"(?!""))*+(?:"{3})? | "(?:[^"\\\r\n]++|\\.)*+"?
    | '{3}(?:[^'\\]++|\\.|'(?!''))*+(?:'{3})? | '(?:[^'\\\r\n]++|\\.)*+'?
    | ((?i:PREFIX)(?:\s|\#[^\r\n]*+)++)?+
      (_:|(?:LETTER LATER*+)?:) (?:(?:[\w:%]|\\.)(?:LATER|[:%]|\\.)*+)?
    | LETTER LATER*+
    """.replace("LETTER", r"[A-Za-z\u00c0-\U000effff]").replace("LATER", r"[\w.\u00b7-\U000effff-]"),
    re.VERBOSE | re.DOTALL,
)
_UNDECLARED = re.compile(r"the prefix `([^`]*):` is not declared")


@contextmanager
def prepared(
    text: str, values: Mapping[str, Any] | None, fetch_prefixes: Callable[[], Mapping[str, str]]
) -> Iterator[bytes]:
    """The body to send. An error that is raised in the block gets its place in the text as it was written."""
    text, prefixes = text.lstrip("\ufeff"), cache(fetch_prefixes)
    values = {name: _read(name, value, text, prefixes) for name, value in (values or {}).items()}
    wanted, own = _prefixes_in(text)
    # They take one line, before the text's own, which therefore win.
    line = "".join(f"PREFIX {name}: <{prefixes()[name]}> " for name in wanted if name in prefixes())
    with binding(text, values) as bound:
        try:
            yield (f"{line}\n{bound}" if line else bound).encode(errors="surrogateescape")
        except MmsError as error:
            if line and (position := position_of(error)):
                move(error, position[0] - 1, position[1])
            if wanted:
                _suggest_prefix(error, [*prefixes(), *own])
            raise


def near_prefixes(prefix: str, known: Mapping[str, str] | list[str]) -> list[str]:
    """With their colons, which also make short ones alike enough."""
    return nearest(f"{prefix}:", (f"{name}:" for name in known))


def _prefixes_in(text: str) -> tuple[list[str], list[str]]:
    """Those that it uses before it declares them, and those that it declares."""
    wanted, own = [], []
    for keyword, prefix in dict.fromkeys(_PREFIXES.findall(text)):
        if keyword:
            own.append(prefix[:-1])
        elif prefix not in ("", "_:") and prefix[:-1] not in own:
            wanted.append(prefix[:-1])
    return wanted, own


def _read(name: str, value: Any, text: str, prefixes: Callable[[], Mapping[str, str]]) -> Any:
    """A written term means what it would in the text. Only the term that the parser makes of it is sent."""
    if not isinstance(value, WrittenTerm):
        return value
    from mms.rdf.sparql.term_reader import Reader

    own = Reader(text, "")
    # The service reports a fault there, and only it can resolve a relative IRI.
    with suppress(BadSparql):
        own.prologue()
    declared = _prefixes_in(text)[1]
    given = prefixes() if set(_prefixes_in(value.text)[0]).difference(declared) else {}
    known = {prefix: iri for prefix, iri in given.items() if prefix not in declared} | own.prefixes
    try:
        reader = Reader(value.text, own.base)
        reader.prefixes = known
        term = reader.constant("an IRI or a literal")
        if reader.kind != "end":
            raise reader.expected("the end of the term")
    except BadSparql as cause:
        error = BadInput(
            f"the parameter {name} is not one term: {cause.detail.partition(': ')[2]}",
            hint='Write it like 9, true, "text"@en, "5"^^xsd:int, ex:Pump or <http://example.org/Pump>.',
        )
        _suggest_prefix(error, list(known))
        raise error from cause
    return WrittenTerm(term)


def _suggest_prefix(error: MmsError, known: list[str]) -> None:
    if found := _UNDECLARED.search(error.detail):
        suggest(error, near_prefixes(found[1], known))
