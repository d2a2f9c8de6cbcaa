"""Relative IRIs in a file that declares no base.

Where the file lies on this machine says nothing about the model, and git hands over temporary copies. So they
are resolved against a base that exists nowhere, and are made relative again before anybody sees them.
"""

import re
from collections.abc import Iterable, Mapping

from mms.rdf.named_graphs import as_quad, from_quad
from mms.rdf.terms import Triple

_SCHEME = "mms-relative:"
_HOST = f"{_SCHEME}//host.invalid"
_FOLDERS = [f"~{level}~" for level in range(16)]
_FILE = "~file~"
_RESOLVED = re.compile(rf'{_SCHEME}[^<>\s"]*')

NOWHERE = "/".join([_HOST, *_FOLDERS, _FILE])


def is_relative(text: str) -> bool:
    """Whether a text has an IRI that was resolved against NOWHERE."""
    return _SCHEME in text


def with_relative_iris(text: str) -> str:
    return _RESOLVED.sub(lambda found: reference(found[0]), text) if is_relative(text) else text


def triples_as_shown(triples: Iterable[Triple]) -> set[Triple]:
    return {from_quad(with_relative_iris(as_quad(t))) if is_relative(t) else t for t in triples}


def prefixes_as_shown(prefixes: Mapping[str, str]) -> dict[str, str]:
    return {name: reference(iri) for name, iri in prefixes.items()}


def reference(iri: str) -> str:
    """What gives this IRI when it is resolved against NOWHERE."""
    if iri == NOWHERE or iri.startswith((f"{NOWHERE}#", f"{NOWHERE}?")):
        return iri.removeprefix(NOWHERE)
    for level in range(len(_FOLDERS), 0, -1):
        if iri.startswith(folder := "/".join([_HOST, *_FOLDERS[:level], ""])):
            path = "../" * (len(_FOLDERS) - level) + iri.removeprefix(folder)
            # Otherwise it would be taken for the file itself, for a scheme, or for a path from the top.
            return f"./{path}" if re.match(r"\Z|[#?/]|[^/#?]*:", path) else path
    return iri.removeprefix(_HOST).removeprefix(_SCHEME)
