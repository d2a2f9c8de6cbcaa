"""Statements without brackets, read with one match for each triple. Nearly all of a long update is such.

The full grammar says what each distinct token means, unless it is spelled as its term is. It also reads any
statement that has something else in it, or a fault, and so it reports every error.
"""

import re
from collections.abc import Callable

from mms.errors import MmsError
from mms.rdf.sparql.lexer import GAP
from mms.rdf.sparql.term_reader import Reader, is_canonical_iri, is_canonical_string, is_too_large
from mms.rdf.sparql.triples import TriplesParser

_LETTER = r"""[^\x00-\x20<>"'#\\,;.(){}\[\]]"""
_NAME = rf"<[^>]*+>|{_LETTER}++(?:(?:\\.|\.(?={_LETTER})){_LETTER}*+)*+"
_STRING = "|".join(
    rf"{quote * 3}(?:[^{quote}\\]++|\\.|{quote}(?!{quote * 2}))*+{quote * 3}"
    rf"|{quote}[^{quote}\\]*+(?:\\.[^{quote}\\]*+)*+{quote}"
    for quote in "\"'"
)
# What must follow each token also ends it for the lexer, so it means the same when it is read alone.
_SUBJECT_OR_VERB = rf"(?!<<)({_NAME})(?=[ \t\r\n]){GAP}"
_OBJECT = rf"(?!<<)((?>{_NAME}|(?:{_STRING})(?:\^\^(?:{_NAME})|@{_LETTER}++)?)){GAP}"
_MARK = rf"(?:;{GAP}(?=[.}}]))?(\.(?=[ \t\r\n<}}])|[,;]|(?=}})){GAP}"
_STATEMENT = re.compile(_SUBJECT_OR_VERB * 2 + _OBJECT + _MARK).match
_PROPERTY = re.compile(_SUBJECT_OR_VERB + _OBJECT + _MARK).match
_VALUE = re.compile(_OBJECT + _MARK).match

_Meanings = dict[str, tuple[str, int]]
"""The term of each token, and what each use of it spends of the reader's room."""


class _NotPlain(Exception):
    pass


class PlainStatements:
    """For all the templates of one request."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._declarations = reader, reader.declarations
        self._nodes: _Meanings = {}
        self._verbs: _Meanings = {}

    def read_into(self, parser: TriplesParser) -> None:
        """Step over as many whole statements as are plain, each with its dot."""
        reader, triples = self._reader, parser.triples
        if self._declarations != reader.declarations:
            self._declarations, self._nodes, self._verbs = reader.declarations, {}, {}
        text, at, count, nodes, verbs = reader.text, reader.start, len(triples), self._nodes, self._verbs
        if not (match := _STATEMENT(text, at)):
            return
        learn, node, verb = self._learn, parser.node, parser.verb
        try:
            while match:
                first, second, third, mark = match.groups()
                subject, spent = nodes.get(first) or learn(first, nodes, node)
                if subject[0] == '"':
                    break
                while True:
                    if second:
                        predicate, cost = verbs.get(second) or learn(second, verbs, verb)
                        spent += cost
                    object_, cost = nodes.get(third) or learn(third, nodes, node)
                    spent += cost + len(subject) + len(predicate)
                    triples.append((subject, predicate, object_))
                    if mark == ";" and (match := _PROPERTY(text, match.end())):
                        second, third, mark = match.groups()
                    elif mark == "," and match and (match := _VALUE(text, match.end())):
                        second, (third, mark) = "", match.groups()
                    else:
                        break
                if not match or spent > reader.room:
                    break
                reader.room -= spent
                at, count = match.end(), len(triples)
                match = _STATEMENT(text, at)
        except (_NotPlain, MmsError):
            pass
        del triples[count:]
        reader.move_to(text, at)

    def _learn(self, token: str, known: _Meanings, read: Callable[[], str]) -> tuple[str, int]:
        if token[0] == "<" and is_canonical_iri(token):
            return known.setdefault(token, (token, len(token)))
        if known is self._nodes and is_canonical_string(string := token[: token.rfind('"') + 1]):
            if string == token:
                return known.setdefault(token, (token, 0))
            if string != '""':
                # Most literals come only once, but not so their tags and datatypes.
                empty = '""' + token[len(string) :]
                term, cost = known.get(empty) or self._learn(empty, known, read)
                if not is_too_large(term := string + term[2:]):
                    return term, cost
        reader = self._reader
        room = reader.room
        reader.move_to(token, 0)
        term = read()
        if reader.kind != "end":
            raise _NotPlain
        # More than its length is spent only the first time, on resolving it.
        reader.room += (cost := min(room - reader.room, len(term)))
        # What a variable or a label means depends on the template.
        return (term, cost) if term[0] in "?_" else known.setdefault(token, (term, cost))
