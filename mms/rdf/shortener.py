"""Terms as people read them. The command's help imports this, so it loads pyoxigraph only on demand."""

import re
from collections.abc import Iterable, Mapping

_LOCAL_NAME = re.compile(r"(?:\w(?:[\w.-]*[\w-])?)?")
_XSD = "http://www.w3.org/2001/XMLSchema#"
_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
_BARE_LITERAL = re.compile(
    r'"(?:([+-]?\d+)"\^\^<{0}integer|([+-]?\d*\.\d+)"\^\^<{0}decimal|(true|false)"\^\^<{0}boolean)>'.format(
        re.escape(_XSD)
    ),
    re.ASCII,
)


class Shortener:
    """Terms as Turtle writes them, with a repo's prefixes. Without any, they stay N-Triples."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._prefixes = sorted(prefixes.items(), key=lambda item: -len(item[1]))
        self._chosen: dict[str, tuple[str, str] | None] = {}

    def iri(self, iri: str) -> str:
        return f"{found[0]}:{iri[len(found[1]) :]}" if (found := self._prefix_for(iri)) else f"<{iri}>"

    def used_by(self, iris: Iterable[str]) -> dict[str, str]:
        return dict(sorted(set(filter(None, map(self._prefix_for, iris)))))

    def term(self, term: str) -> str:
        if term.startswith("<<("):
            from mms.rdf.terms import inside, triple_term

            return triple_term(*self._triple(*inside(term)))
        if self._prefixes and (bare := _BARE_LITERAL.fullmatch(term)):
            return bare[bare.lastindex or 0]
        if term[-1] == ">":
            return term[: (start := term.rindex("<"))] + self.iri(term[start + 1 : -1])
        return term

    def predicate(self, term: str) -> str:
        return "a" if self._prefixes and term == _TYPE else self.term(term)

    def name(self, name: str) -> str:
        """Of an IRI without brackets, or a blank node, as JSON has them."""
        return name if name.startswith("_:") else self.iri(name)

    def statement(self, line: str) -> str:
        """Of a line of N-Quads."""
        from mms.rdf.named_graphs import from_quad, unfolded

        subject, folded, object_ = from_quad(line[:-2]).split(" ", 2)
        predicate, graph = unfolded(folded)
        text = " ".join(self._triple(subject, predicate, object_))
        return f"{text}  (in {self.term(graph)})" if graph else text

    def expanded(self, name: str) -> str:
        prefix, _, local = name.partition(":")
        # A model may have the prefix `http:`, which the W3C's vocabulary for HTTP uses.
        known = () if local.startswith("//") else self._prefixes
        return next((iri + local for each, iri in known if each == prefix), name.strip("<>"))

    def _triple(self, subject: str, predicate: str, object_: str) -> tuple[str, str, str]:
        return self.term(subject), self.predicate(predicate), self.term(object_)

    def _prefix_for(self, iri: str) -> tuple[str, str] | None:
        if iri not in self._chosen:
            fitting = (
                (name, namespace)
                for name, namespace in self._prefixes
                if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(iri, len(namespace))
            )
            self._chosen[iri] = next(fitting, None)
        return self._chosen[iri]
