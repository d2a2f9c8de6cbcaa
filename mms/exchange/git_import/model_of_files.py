"""The one model that several files make, kept up at the cost of those that change."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from mms.exchange.git_import.statements import NO_STATEMENTS, Content, Reader, Statements
from mms.model.delta import Delta
from mms.rdf.blank_nodes import Group, occurrence_of
from mms.rdf.terms import Term, Triple

_MODULUS = 2**128


class Part(NamedTuple):
    """What one file gives to the model."""

    content: Content
    graph: Term | None


class ModelOfFiles:
    """As in any merge of RDF graphs, no two files share a blank node.

    A label follows from its structure's form, and from how many others have that form. So a structure has the
    same labels on every branch, in every file and in every format, with nothing to remember between runs.
    """

    def __init__(self, reader: Reader) -> None:
        self.fingerprint = 0
        """Equal for equal triples. It is a sum, so a change adds to it."""
        self._reader = reader
        self._parts: dict[str, tuple[Part, Statements]] = {}
        self._plain: Counter[Triple] = Counter()
        self._forms: Counter[str] = Counter()

    def become(self, parts: Mapping[str, Part]) -> Delta:
        """Raises Unreadable, and then stays as it was."""
        held = {name: part for name, (part, _) in self._parts.items()}
        coming = {
            name: self._reader.statements(*part) for name, part in parts.items() if held.get(name) != part
        }
        plain, forms, examples = Counter[Triple](), Counter[str](), dict[str, Group]()
        for name in coming.keys() | (held.keys() - parts.keys()):
            old = self._parts.pop(name)[1] if name in held else NO_STATEMENTS
            new = coming.get(name, NO_STATEMENTS)
            plain.update(new.plain - old.plain)
            plain.subtract(old.plain - new.plain)
            for sign, side in ((-1, old), (1, new)):
                for form, groups in side.structures.items():
                    forms[form] += sign * len(groups)
                    examples[form] = groups[0]
        self._parts |= {name: (parts[name], statements) for name, statements in coming.items()}

        added, removed = set[Triple](), set[Triple]()
        for triple, before, after in _recounted(self._plain, plain):
            if not (before and after):
                (added if after else removed).add(triple)
        for form, before, after in _recounted(self._forms, forms):
            for number in range(min(before, after), max(before, after)):
                (added if after > before else removed).update(occurrence_of(form, examples[form], number))
        self.fingerprint = (self.fingerprint + _sum_of_hashes(added) - _sum_of_hashes(removed)) % _MODULUS
        return Delta(added, removed)

    def triples(self) -> set[Triple]:
        examples = {form: of[0] for _, file in self._parts.values() for form, of in file.structures.items()}
        copies = (
            occurrence_of(form, examples[form], n)
            for form, count in self._forms.items()
            for n in range(count)
        )
        return set(self._plain).union(*copies)

    def prefixes(self) -> dict[str, str]:
        """Where files disagree, the one whose name sorts first wins."""
        found: dict[str, str] = {}
        for name in sorted(self._parts, reverse=True):
            found |= self._parts[name][1].prefixes
        return found


def _recounted(counts: Counter[str], steps: Counter[str]) -> Iterator[tuple[str, int, int]]:
    """Takes the steps, and gives each count that changes as it was and as it is."""
    for key, step in steps.items():
        if step:
            if after := (before := counts.pop(key, 0)) + step:
                counts[key] = after
            yield key, before, after


def _sum_of_hashes(triples: Iterable[Triple]) -> int:
    return sum(
        int.from_bytes(hashlib.blake2b(triple.encode(), digest_size=16).digest()) for triple in triples
    )
