"""Single terms, each in the shortest form that reads back as the very same term."""

import re
from collections.abc import Mapping
from functools import lru_cache

from mms.rdf.terms import XSD, Term, map_leaves

_LETTER = (
    r"A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    r"\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_LOCAL_NAME = re.compile(rf"(?:[{_LETTER}0-9%][{_LETTER}0-9%:.\xb7\u0300-\u036f\u203f\u2040-]*+(?<!\.))?")
"""Those that need no backslash, since a whole IRI is easier to read than one of the others."""

# Turtle also allows +1, 01 and .5, but some parsers respell those when they are bare.
_WHOLE = "-?(?:0|[1-9][0-9]*)"
_BARE = {
    f"<{XSD}integer>": re.compile("0|-?[1-9][0-9]*"),
    f"<{XSD}decimal>": re.compile(rf"{_WHOLE}\.[0-9]+"),
    f"<{XSD}double>": re.compile(rf"{_WHOLE}(?:\.[0-9]+)?[eE][+-]?[0-9]+"),
    f"<{XSD}boolean>": re.compile("true|false"),
}

_ESCAPE = re.compile(r"\\.")
_RAW_IN_LONG_STRING = {r"\n": "\n", r"\t": "\t", r"\"": '"'}
_REMEMBERED_IRIS = 4_096


class Spelling:
    def __init__(self, prefixes: Mapping[str, str], labels: Mapping[Term, Term]) -> None:
        """A blank node that `labels` lacks keeps its own."""
        names = {namespace: name for name, namespace in sorted(prefixes.items())}
        self._namespaces = [(f"<{each}", f"{names[each]}:") for each in sorted(names, key=len, reverse=True)]
        self._labels = labels
        self.iri = lru_cache(_REMEMBERED_IRIS)(self._iri)

    def term(self, term: Term) -> str:
        if term[0] == '"':
            return self._literal(term, may_be_long=True)
        if term[0] == "_":
            return self._labels.get(term, term)
        return self.in_triple(term) if term[1] == "<" else self.iri(term)

    def in_triple(self, term: Term) -> str:
        """Between `<<` and `>>`, where Oxigraph's parser takes no long string."""
        return map_leaves(self._leaf, term)

    def _leaf(self, term: Term) -> str:
        return self._literal(term, may_be_long=False) if term[0] == '"' else self.term(term)

    def _iri(self, term: Term) -> str:
        for start, prefix in self._namespaces:
            if term.startswith(start) and _LOCAL_NAME.fullmatch(local := term[len(start) : -1]):
                return prefix + local
        return term

    def _literal(self, term: Term, *, may_be_long: bool) -> str:
        text, _, suffix = term[1:].rpartition('"')
        if suffix.startswith("^^"):
            if (bare := _BARE.get(datatype := suffix[2:])) and bare.fullmatch(text):
                return text
            suffix = f"^^{self.iri(datatype)}"
        if may_be_long and r"\n" in text and "\n" in (raw := _ESCAPE.sub(_in_long_string, text)):
            return f'"""{raw}"""{suffix}'
        return f'"{text}"{suffix}'


def _in_long_string(escape: re.Match[str]) -> str:
    """A carriage return stays escaped, since git, editors and our own reader all change line ends.

    So does a quote that stands before another, or before the closing ones.
    """
    written, text, end = escape[0], escape.string, escape.end()
    if written == r"\"" and (end == len(text) or text.startswith(written, end)):
        return written
    return _RAW_IN_LONG_STRING.get(written, written)
