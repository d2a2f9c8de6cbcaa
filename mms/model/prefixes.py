"""The prefixes that users declare. A version has those of its parent, and those that its commit declared."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from mms.model.rdf_mapping import NUMBER, OWN, TEXTS, Record, stored

Prefixes: TypeAlias = Mapping[str, str]
"""From a prefix, without its colon, to a namespace."""

_LONGEST = 1_000


@dataclass(frozen=True, kw_only=True)
class Bindings(Record):
    """Prefixes that a commit declared anew. Its id is that commit's number."""

    TYPE = OWN + "Bindings"
    CONTAINER = "/bindings/"

    pairs: tuple[str, ...] = stored(OWN + "pairs", TEXTS)
    """Each is a prefix, a colon and a namespace."""
    inherits: int | None = stored(OWN + "inherits", NUMBER, None)
    """The id of the bindings that these are laid over, or 0 for none. By default, the ones before."""

    @property
    def prefixes(self) -> dict[str, str]:
        return {name: iri for name, _, iri in (pair.partition(":") for pair in self.pairs)}


class Declared(NamedTuple):
    """Prefixes that come with a change."""

    firm: Prefixes
    """A file's. They replace what has the same name or namespace."""
    passing: Prefixes
    """An update's. They count only if the change uses them, and name and namespace are both free."""

    def new(self, known: Prefixes, iris: Collection[str]) -> dict[str, str]:
        def is_wanted(name: str, iri: str) -> bool:
            is_free = name not in known and iri not in known.values()
            return is_free and any(other.startswith(iri) for other in iris)

        wanted = {name: iri for name, iri in self.passing.items() if is_wanted(name, iri)} | dict(self.firm)
        names = {iri: name for name, iri in sorted(wanted.items()) if len(name + iri) <= _LONGEST}
        return bound_since(known, {name: iri for iri, name in names.items()})


NOTHING_DECLARED = Declared({}, {})


def overlaid(below: Prefixes, above: Prefixes) -> dict[str, str]:
    """Those above replace what has the same name or namespace."""
    taken = set(above.values())
    return {name: iri for name, iri in below.items() if iri not in taken} | dict(above)


def bound_since(before: Prefixes, after: Prefixes) -> dict[str, str]:
    return {name: iri for name, iri in after.items() if before.get(name) != iri}


def carried(base: Prefixes, ours: Prefixes, theirs: Prefixes) -> Declared:
    """What theirs has bound since the base, apart from names and namespaces that ours has bound too."""
    own = bound_since(base, ours)
    taken = set(own.values())
    new = bound_since(base, theirs).items()
    return Declared({name: iri for name, iri in new if name not in own and iri not in taken}, theirs)
