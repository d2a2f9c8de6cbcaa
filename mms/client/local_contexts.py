"""A JSON-LD file with the user's own copies of the contexts that it refers to. Nothing is ever fetched.

Only the values of "@context" are written anew, on as many lines as they had. So all else keeps its spelling,
and an error from the service names the line that the user sees.
"""

import gzip
import json
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import urljoin

from mms.client.context_pruning import pruned
from mms.client.jsonld_terms import as_list, visit_contexts
from mms.errors import BadEncoding, BadInput, BadRdf
from mms.rdf.decoding import decode_text
from mms.rdf.reading import formats, jsonld, limits
from mms.rdf.reading.source import ABSOLUTE_IRI, Source

ContextFile: TypeAlias = os.PathLike[str] | str | bytes | dict[str, Any]

_STRING = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*+:\s*+)?')
_LINE_END = re.compile(r"\r\n?|\n")
_CONTEXT_HINT = 'Save the document that the URL serves as application/ld+json. It has the key "@context".'


@dataclass(frozen=True)
class _Number:
    spelling: str


_DECODER = json.JSONDecoder(parse_int=_Number, parse_float=_Number, parse_constant=_Number)


def with_contexts(data: bytes, charset: str | None, files: Mapping[str, ContextFile]) -> bytes:
    """In UTF-8. A reference that `files` lacks stays, for the service to refuse."""
    text = _text(data, charset)
    source = Source.of_text(text, "")
    if formats.recognise(source) is not formats.Family.JSON:
        raise BadInput(
            "the file is not JSON-LD, so it has no use for a context", hint="Leave the context out."
        )
    tree, given = jsonld.load(source), {url: _context_in(url, file) for url, file in files.items()}
    edits: list[tuple[int, int, str]] = []
    known: dict[str, tuple[Any, str | None]] = {}

    def resolve(owner: dict[str, Any]) -> Any:
        written, end = _DECODER.raw_decode(text, start := starts[id(owner)])
        if (spelling := text[start:end]) not in known:
            whole = contexts.resolved(written, ())
            lines = "\n" * len(_LINE_END.findall(spelling))
            known[spelling] = whole, None if whole == written else _dumped(whole) + lines
        whole, replacement = known[spelling]
        if replacement:
            contexts.budget.spend(len(replacement))
            edits.append((start, end, replacement))
        return whole

    try:
        contexts = _Contexts(pruned(given, tree), limits.Budget(len(text)))
        starts = dict(zip(map(id, _owners(tree)), _context_starts(text), strict=True))
        visit_contexts(tree, resolve)
    except RecursionError as cause:
        raise limits.JSON_NESTING.exceeded() from cause
    contexts.check_spelling()
    pieces, copied = [], 0
    for start, end, replacement in sorted(edits):
        pieces += [text[copied:start], replacement]
        copied = end
    return "".join([*pieces, text[copied:]]).encode()


class _Contexts:
    """`path` is the URLs of the contexts that led here, outermost first."""

    def __init__(self, contexts: Mapping[str, Any], budget: limits.Budget) -> None:
        self.budget = budget
        self._contexts = {url: (context, len(_dumped(context))) for url, context in contexts.items()}
        self._wanted: set[str] = set()

    def resolved(self, context: Any, path: tuple[str, ...], *, is_remote: bool = False) -> Any:
        parts: list[Any] = []
        for part in as_list(context):
            if isinstance(part, dict):
                parts.append(self._object(part, path, is_remote))
            elif found := self._followed(part, path):
                parts += as_list(inner := self.resolved(*found, is_remote=True))
                if isinstance(context, list) and isinstance(inner, dict) and inner.get("@propagate") is False:
                    raise BadRdf(
                        f'the context {found[1][-1]} has "@propagate": false, which is lost in an array',
                        hint="Merge the contexts of that array into one.",
                    )
            else:
                parts.append(part)
        return parts[0] if len(parts) == 1 and not isinstance(context, list) else parts

    def check_spelling(self) -> None:
        """A spare context does no harm, but beside a missing one it is likely meant for it."""
        unused, missing = self._contexts.keys() - self._wanted, self._wanted - self._contexts.keys()
        if unused and missing:
            raise BadInput(
                f"the file refers to the context {min(missing)[:200]}, and not to {min(unused)}",
                hint="Give each context that it refers to, with the URL exactly as the file has it.",
            )

    def _object(self, context: dict[str, Any], path: tuple[str, ...], is_remote: bool) -> dict[str, Any]:
        whole = dict(context)
        for term, definition in context.items():
            if isinstance(definition, dict) and "@context" in definition:
                whole[term] = definition | {"@context": self.resolved(definition["@context"], path)}
        if found := self._followed(context.get("@import"), path):
            imported, longer = found
            if not isinstance(imported, dict) or "@import" in imported:
                raise BadRdf(
                    f'the context {longer[-1]} is imported, so it must be one object without "@import"',
                    hint='Refer to it in an array of contexts instead of by "@import".',
                )
            del whole["@import"]
            whole = self._object(imported, longer, is_remote) | whole
        if is_remote:
            # JSON-LD lets only the file itself say what its relative IRIs mean.
            whole.pop("@base", None)
        return whole

    def _followed(self, reference: Any, path: tuple[str, ...]) -> tuple[Any, tuple[str, ...]] | None:
        """The context that a URL names, and the path to it."""
        if not isinstance(reference, str):
            return None
        url = reference
        with suppress(ValueError):
            url = urljoin(path[-1], url) if path and not ABSOLUTE_IRI.match(url) else url
        self._wanted.add(url)
        if url in path:
            cycle = " -> ".join((*path[path.index(url) :], url))
            raise BadRdf(f"a context refers to itself: {cycle}", hint="Remove one of these references.")
        if url not in self._contexts:
            if url == reference:
                return None
            raise BadInput(f"the context {path[-1]} refers to {url}", hint="Supply that context too.")
        context, size = self._contexts[url]
        self.budget.spend(size)
        return context, (*path, url)


def _context_in(url: str, file: ContextFile) -> Any:
    is_path = isinstance(file, str | os.PathLike)
    with _naming(name := f"{file!s}, given for {url}" if is_path else f"what is given for {url}"):
        if isinstance(file, dict):
            file = json.dumps(file).encode()
        text = _text(file if isinstance(file, bytes) else Path(file).read_bytes(), None)
        tree = jsonld.load(Source.of_text(text, ""))
    if not (isinstance(tree, dict) and "@context" in tree):
        raise BadRdf(f'{name}: it has no "@context"', hint=_CONTEXT_HINT)
    return _DECODER.decode(text)["@context"]


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise BadInput(f"{name}: {cause.strerror}", hint="Give the path of a file.") from cause
    except BadEncoding as cause:
        raise BadEncoding(f"{name}: {cause.detail}", hint="Save it as UTF-8.") from cause
    except BadInput as cause:
        raise BadRdf(f"{name}: {cause.detail}", hint=_CONTEXT_HINT) from cause


def _text(data: bytes, charset: str | None) -> str:
    try:
        return decode_text(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data, charset)
    except (gzip.BadGzipFile, EOFError, zlib.error) as cause:
        raise BadInput(f"the file is not valid gzip: {cause}") from cause


def _owners(value: Any) -> Iterator[dict[str, Any]]:
    """The objects that have the key "@context", in the order of those keys in the text."""
    for key, member in value.items() if isinstance(value, dict) else enumerate(value):
        if key == "@context":
            yield value
        if isinstance(member, dict | list):
            yield from _owners(member)


def _context_starts(text: str) -> Iterator[int]:
    """Where the value of each "@context" begins."""
    for found in _STRING.finditer(text):
        if found[2] and (
            found[1] == '"@context"' or ("\\" in found[1] and json.loads(found[1]) == "@context")
        ):
            yield found.end()


def _dumped(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(key)}:{_dumped(member)}" for key, member in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_dumped, value))}]"
    return value.spelling if isinstance(value, _Number) else json.dumps(value)
