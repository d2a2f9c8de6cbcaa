"""SPARQL text as a tree that knows its smaller forms."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

HOLE = "§"
_CONSTRUCT = re.compile(r"xsd:\w+|(?<![?:\w])[A-Za-z]\w+|\|\||&&|[<>!]=|[-+*/=<>!^|]|\?(?!\w)")
_EVERYWHERE = {"SELECT", "AS", "WHERE", "BIND", "BY"}


@dataclass(frozen=True)
class Node:
    template: str
    """Text with a hole for each child. In a list it is the separator."""
    children: tuple["Node", ...] = ()
    sort: str = ""
    """A node may give way to any node of the same sort below it."""
    fewest: int | None = None
    """Set in a list: how many children must stay."""
    meaning: str | None = None
    """Set in a leaf that rdflib cannot read: longer text that means the same."""

    def __str__(self) -> str:
        return self._filled(str)

    def longhand(self) -> str:
        return self._filled(Node.longhand) if self.meaning is None else self.meaning

    def _filled(self, spell: Callable[["Node"], str]) -> str:
        texts = map(spell, self.children)
        if self.fewest is not None:
            return self.template.join(texts)
        first, *rest = self.template.split(HOLE)
        return first + "".join(child + text for child, text in zip(texts, rest, strict=True))

    def below(self) -> Iterator["Node"]:
        for child in self.children:
            yield child
            yield from child.below()

    def smaller(self) -> Iterator["Node"]:
        """Each tree that is one cut away, the boldest cuts first."""
        if self.sort:
            yield from (node for node in self.below() if node.sort == self.sort)
        places = [(self.children[:n], child, self.children[n + 1 :]) for n, child in enumerate(self.children)]
        if self.fewest is not None and len(self.children) > self.fewest:
            yield from (replace(self, children=before + after) for before, _, after in places)
        for before, child, after in places:
            yield from (replace(self, children=(*before, cut, *after)) for cut in child.smaller())

    def constructs(self) -> frozenset[str]:
        """The keywords and operators in it."""
        templates = (node.template for node in (self, *self.below()) if node.children)
        return frozenset(_CONSTRUCT.findall(" ".join(templates).replace("SELECT *", ""))) - _EVERYWHERE


def node(template: str, *children: Node | str, sort: str = "") -> Node:
    return Node(template, tuple(map(_as_node, children)), sort)


def expression(template: str, *children: Node | str) -> Node:
    return node(template, *children, sort="expression")


def several(children: Iterable[Node | str], separator: str = " ", fewest: int = 1) -> Node:
    return Node(separator, tuple(map(_as_node, children)), fewest=fewest)


def optional(*children: Node | str) -> Node:
    return several(children, fewest=0)


def _as_node(child: Node | str) -> Node:
    return Node(child) if isinstance(child, str) else child
