"""Queries of a generated model that differ in a constant each time, and commits that change their answers."""

from collections.abc import Iterator
from itertools import count, product

from bench import models
from bench.workloads import Sparql

_KINDS = 40
_STATUSES = ("released", "reviewed", "draft")
_ASSEMBLIES = 100
_STRIDE = 7919


class Questions:
    """Each attribute yields texts of like cost, and ends rather than repeat one."""

    def __init__(self, triples: int) -> None:
        self.elements = elements = triples // models.TRIPLES_PER_ELEMENT
        self.points = (_query("?p ?o", f":e{n * _STRIDE % elements} ?p ?o") for n in range(elements))
        self.joins = (_count(_join(kind, status)) for status, kind in product(_STATUSES, range(_KINDS)))
        self.further_joins = map(join_without, count())
        self.paths = (_count(f"?part :owner+ :assembly{n}") for n in range(_ASSEMBLIES))
        self.groupings = map(_grouping, count())
        self.listings = (_query("?s ?name", f"?s :name ?name FILTER(?s != :e{n})") for n in count())
        self.changes: Iterator[Sparql] = map(self._change, count())

    def _change(self, n: int) -> Sparql:
        """Replaces five values of an element of the kind that `join_without` is about."""
        element = n * _STRIDE % (self.elements // _KINDS) * _KINDS + 7
        values = {
            "owner": f":e{element // 9}",
            "uses": f":e{n * _STRIDE % self.elements}",
            "name": f'"Change {n}"',
            "status": f'"{_STATUSES[n % 3]}"',
            "count": 100 + n,
        }
        old = " ".join(f":e{element} :{name} ?{name} ." for name in values)
        new = " ".join(f":e{element} :{name} {value} ." for name, value in values.items())
        return lambda block: _prefixed(f"DELETE {block(old)} INSERT {block(new)} WHERE {block(old)}")


def assemblies() -> Sparql:
    """Further owners of one large subtree, so that paths from different starts are equally long."""
    triples = " ".join(f":e1 :owner :assembly{n} ." for n in range(_ASSEMBLIES))
    return lambda block: _prefixed(f"INSERT DATA {block(triples)}")


def join_without(n: int) -> Sparql:
    """The join but for one element, for where more texts are needed than there are kinds."""
    return _count(f"{_join(7, 'released')} FILTER(?a != :e{n})")


def chains_without(n: int) -> Sparql:
    """The join for all kinds, which has rows even in a small graph."""
    return _count(f'?a :uses ?b . ?b :owner ?c . ?c :status "released" FILTER(?a != :e{n})')


def path_without(n: int) -> Sparql:
    return _count(f"?part :owner+ :assembly{n % _ASSEMBLIES} FILTER(?part != :e{n})")


def _join(kind: int, status: str) -> str:
    return f'?a :kind :Kind{kind} ; :uses ?b . ?b :owner ?c . ?c :status "{status}"'


def _grouping(least: int) -> Sparql:
    pattern = "?s :kind ?kind ; :count ?c"
    return _query("?kind (SUM(?c) AS ?n)", pattern, f" GROUP BY ?kind HAVING (SUM(?c) > {least})")


def _count(pattern: str) -> Sparql:
    return _query("(COUNT(*) AS ?n)", pattern)


def _query(columns: str, pattern: str, rest: str = "") -> Sparql:
    return lambda block: _prefixed(f"SELECT {columns} {block(pattern)}{rest}")


def _prefixed(text: str) -> str:
    return f"PREFIX : <{models.NAMESPACE}> {text}"
