"""The effect of an update's edits on a version of a model, worked out without changing that version."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from itertools import chain

from mms.model.delta import Delta
from mms.rdf.literals import is_same_value, is_value
from mms.rdf.masks import needs_mask
from mms.rdf.named_graphs import DEFAULT, NAMED, Selection, graph_name, without_graph
from mms.rdf.sparql import Edit
from mms.rdf.sparql.paths import Footprint
from mms.rdf.terms import Term, Triple, property_of, split, subject_of
from mms.snapshots.layers import group_key
from mms.versioning.changes.original import Original

_FEW_VALUES = 4
"""To compare so many of one property costs less than to work out the group of everything that was read."""


class Touched:
    """The subjects and the predicates of some triples."""

    def __init__(self) -> None:
        self._terms: set[Term | tuple[Term, Term]] = set()
        self._unread: list[Triple] = []
        """Those that `_terms` does not have yet. Few updates ask."""
        self.add = self._unread.append

    def could_be_seen_by(self, footprint: Footprint | None) -> bool:
        """Whether a query that reads these patterns could notice a change of those triples."""
        terms = self._terms
        while self._unread:
            subject, predicate, _ = split(without_graph(self._unread.pop()))
            terms.update(("", subject, predicate, (subject, predicate)))
        if footprint is None or not terms:
            return bool(terms)
        return any((s, p) in terms if s and p else (s or p or "") in terms for s, p, _ in footprint)


class Edits:
    """Each method first reads what it needs of the original. One read beforehand can spare many."""

    def __init__(self, original: Original) -> None:
        self.original = original
        self.is_cleared = False
        self._taken = 0
        """How many of the original's batches have been taken in."""
        self._start_empty()

    def _start_empty(self) -> None:
        self._current: set[Triple] = set()
        """What the model now holds, of all that has been read or inserted."""
        self._arrivals: list[Set[Triple]] = []
        self._by_graph = _Index(self._arrivals, lambda triple: graph_name(triple) or DEFAULT)
        self._by_subject = _Index(self._arrivals, subject_of)
        self._by_property = _Index(self._arrivals, property_of)
        self._by_group = _Index(self._arrivals, group_key)
        self._note_saved()

    def _note_saved(self) -> None:
        self._unsaved: set[Triple] = set()
        """What has come or gone since the last `save`."""
        self._touched = Touched()
        self._changes: list[Set[Triple]] = []
        """What has come or gone since those two were brought up to date. Few updates need them."""

    def clear(self) -> None:
        self.original.read_all()
        self._take_in()
        self._start_empty()
        self.is_cleared = True

    def insert(self, triples: Set[Triple]) -> None:
        self.original.read_groups(triples)
        self._take_in()
        self._add(triples)

    def delete(self, triples: Set[Triple]) -> None:
        """What a query has shown must be deletable by that spelling."""
        self.original.read_groups(triples)
        self._take_in()
        absent = filter(is_value, triples - self._current)
        self.remove(set(triples).union(*map(self._other_spellings, absent)))

    def remove(self, found: Set[Triple]) -> None:
        """Exactly these, which this object has given."""
        if present := self._current.intersection(found):
            self._current -= present
            self._changes.append(present)

    def apply(self, operation: list[Edit]) -> None:
        """What solutions have made of one operation's templates."""
        self.original.read_groups({edit.triple for edit in operation})
        self._take_in()
        spellings = _Spellings()
        for edit in operation:
            triple = edit.triple
            if edit.insert:
                if not (edit.from_store and _behind(triple, self._group_of(triple))):
                    self._add(spellings.restore(edit))
            elif edit.from_store:
                spellings.note(edit, gone := _behind(triple, self._group_of(triple)))
                self.remove(gone)
            else:
                self.remove({triple} if triple in self._current else self._other_spellings(triple))

    def triples_in(self, graphs: Selection) -> set[Triple]:
        """What one graph, or all named ones, hold after the edits so far. It costs only their size."""
        self.original.read_graphs(graphs)
        self._take_in()
        index = self._by_graph.complete()
        return self._among(index, index.keys() - {DEFAULT} if graphs == NAMED else [graphs])

    def about(self, subjects: Iterable[Term], predicate: Term | None) -> set[Triple]:
        """After the edits so far. The caller has had the original read them."""
        self._take_in()
        if predicate is None:
            return self._among(self._by_subject.complete(), subjects)
        return self._among(self._by_property.complete(), [f"{subject} {predicate}" for subject in subjects])

    def content(self) -> set[Triple] | None:
        """The whole model, if that is at hand. A later edit changes it."""
        self._take_in()
        return self._current if self.original.is_whole else None

    def delta(self) -> Delta:
        self._take_in()
        return Delta(self._current - self.original.triples, self.original.triples - self._current)

    def could_be_seen_by(self, footprint: Footprint | None) -> bool:
        """Whether a query that reads these patterns could notice the edits since the last `save`."""
        for triple in self._count_changes():
            self._touched.add(triple)
        return self._touched.could_be_seen_by(footprint)

    def save(self) -> Delta:
        """The change since the last call."""
        self._count_changes()
        delta = Delta(self._unsaved & self._current, self._unsaved - self._current)
        self._note_saved()
        return delta

    def _take_in(self) -> None:
        """No edit has touched what was read since the last call, or it would have been read before."""
        for batch in self.original.batches[self._taken :]:
            self._current |= batch
            self._arrivals.append(batch)
            self._taken += 1

    def _add(self, triples: Set[Triple]) -> None:
        if new := triples - self._current:
            self._current |= new
            self._arrivals.append(new if self.is_cleared else new - self.original.triples)
            self._changes.append(new)

    def _count_changes(self) -> set[Triple]:
        """Returns those that have not cancelled out."""
        changed: set[Triple] = set()
        while self._changes:
            changed ^= self._changes.pop()
        self._unsaved ^= changed
        return changed

    def _among(self, index: dict[str, list[Triple]], keys: Iterable[str]) -> set[Triple]:
        return self._current.intersection(chain.from_iterable(filter(None, map(index.get, keys))))

    def _group_of(self, triple: Triple) -> set[Triple]:
        if not is_value(triple):
            return self._current & {triple}
        rivals = self._by_property.complete().get(property_of(triple), ())
        if len(rivals) > _FEW_VALUES:
            return self._among(self._by_group.complete(), [group_key(triple)])
        return {
            t for t in self._current.intersection(rivals) if t == triple or group_key(t) == group_key(triple)
        }

    def _other_spellings(self, absent: Triple) -> set[Triple]:
        value = split(absent)[2]
        return {member for member in self._group_of(absent) if is_same_value(split(member)[2], value)}


class _Index:
    """Every triple that has been in the model, by some key. It is filled only if somebody asks."""

    def __init__(self, arrivals: list[Set[Triple]], key: Callable[[Triple], str]) -> None:
        self._arrivals, self._key, self._taken = arrivals, key, 0
        self._triples: defaultdict[str, list[Triple]] = defaultdict(list)

    def complete(self) -> dict[str, list[Triple]]:
        triples, key = self._triples, self._key
        for batch in self._arrivals[self._taken :]:
            for triple in batch:
                triples[key(triple)].append(triple)
        self._taken = len(self._arrivals)
        return triples


def _behind(shown: Triple, members: Set[Triple]) -> Set[Triple]:
    """The members of its group that a query shows as this triple, as it shows `1.50` as `1.5`."""
    if needs_mask(shown):
        return members & {shown}
    return {member for member in members if not needs_mask(member)}


class _Spellings:
    """Lets a value keep its spelling when one operation deletes it and inserts it again, or elsewhere."""

    def __init__(self) -> None:
        self._written: dict[tuple[Term, ...], list[Term]] = {}

    def note(self, deletion: Edit, gone: Set[Triple]) -> None:
        if gone and deletion.from_store and is_value(deletion.triple):
            # Of several the least, since a store gives its solutions in any order.
            spelt = sorted(split(triple)[2] for triple in gone)
            for place in _places(deletion.triple):
                self._written[place] = min(spelt, self._written.get(place, spelt))

    def restore(self, insertion: Edit) -> set[Triple]:
        if insertion.from_store and self._written:
            subject, predicate, _ = split(insertion.triple)
            for place in _places(insertion.triple):
                if place in self._written:
                    return {f"{subject} {predicate} {object_}" for object_ in self._written[place]}
        return {insertion.triple}


def _places(triple: Triple) -> list[tuple[Term, ...]]:
    """From the most telling to the least."""
    subject, predicate, object_ = split(without_graph(triple))
    return [(triple,), (subject, predicate, object_), (subject, object_), (predicate, object_), (object_,)]
