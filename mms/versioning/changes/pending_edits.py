"""The effect of an update's edits on a version of a model, worked out without changing that version."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Set

from mms.model.delta import Delta
from mms.rdf.literals import is_same_value, is_value
from mms.rdf.masks import needs_mask
from mms.rdf.named_graphs import DEFAULT, NAMED, Selection, graph_name, without_graph
from mms.rdf.sparql import Edit
from mms.rdf.sparql.paths import Footprint
from mms.rdf.terms import Term, Triple, split
from mms.snapshots.layers import Groups, flat, group_key, grouped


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
    """Operations are queued, so that a run of them needs one lookup however long it is."""

    def __init__(self, look_up: Callable[[Collection[Triple]], Groups]) -> None:
        self._look_up = look_up
        self._queued: list[list[Edit]] = []
        self._cleared: Set[Triple] | None = None
        self._original: Groups = {}
        self._current: Groups = {}
        self._keys_in: defaultdict[Selection, list[Triple]] = defaultdict(list)
        self._unsorted: list[Triple] = []
        """The current groups that `_keys_in` does not have yet. Few updates need it."""
        self._read: set[Selection] = set()
        self._unsaved: Groups = {}
        """What each group held before it was changed since the last `save`."""
        self._touched = Touched()

    @property
    def is_cleared(self) -> bool:
        return self._cleared is not None

    def add(self, operation: list[Edit]) -> None:
        self._queued.append(operation)

    def clear(self, content: Callable[[], Set[Triple]]) -> None:
        if self._cleared is None:
            self._cleared = content()
        self._queued, self._current, self._unsaved, self._touched = [], {}, {}, Touched()
        self._keys_in, self._unsorted = defaultdict(list), []

    def triples_in(self, graphs: Selection, original: Callable[[Selection], Set[Triple]]) -> set[Triple]:
        """What one graph, or all named ones, hold after the edits so far. It costs only their size."""
        self._settle()
        if not (self.is_cleared or graphs in self._read):
            self._read.add(graphs)
            found = {
                key: group for key, group in grouped(original(graphs)).items() if key not in self._current
            }
            self._note_original(found, found)
        while self._unsorted:
            self._keys_in[graph_name(key := self._unsorted.pop()) or DEFAULT].append(key)
        names = self._keys_in.keys() - {DEFAULT} if graphs == NAMED else [graphs]
        return {triple for name in names for key in self._keys_in[name] for triple in self._current[key]}

    def content(self) -> set[Triple]:
        """The whole model, once it has been cleared."""
        self._settle()
        return flat(self._current)

    def delta(self) -> Delta:
        after = self.content()
        return Delta.between(flat(self._original) if self._cleared is None else self._cleared, after)

    def could_be_seen_by(self, footprint: Footprint | None) -> bool:
        """Whether a query that reads these patterns could notice the edits since the last `save`."""
        self._settle()
        return self._touched.could_be_seen_by(footprint)

    def save(self) -> Delta:
        """The change since the last call."""
        self._settle()
        delta = Delta.between(flat(self._unsaved), flat({key: self._current[key] for key in self._unsaved}))
        self._unsaved, self._touched = {}, Touched()
        return delta

    def _settle(self) -> None:
        queued = [[(group_key(edit.triple), edit) for edit in operation] for operation in self._queued]
        self._queued = []
        if unknown := {key for operation in queued for key, _ in operation if key not in self._current}:
            self._note_original(unknown, {} if self.is_cleared else self._look_up(unknown))
        for operation in queued:
            self._apply(operation)

    def _note_original(self, keys: Collection[Triple], found: Groups) -> None:
        self._original |= found
        self._current |= {key: found.get(key, set()) for key in keys}
        self._unsorted += keys

    def _apply(self, operation: Iterable[tuple[Triple, Edit]]) -> None:
        spellings = _Spellings()
        for key, edit in operation:
            members = self._current[key]
            if not edit.insert:
                gone = _behind(edit.triple, members) if edit.from_store else _meant_by(edit.triple, members)
                spellings.note(edit, gone)
                self._set(key, members - gone)
            elif not (edit.from_store and _behind(edit.triple, members)):
                self._set(key, members | spellings.restore(edit))

    def _set(self, key: Triple, members: set[Triple]) -> None:
        if members != self._current[key]:
            self._unsaved.setdefault(key, self._current[key])
            self._touched.add(key)
            self._current[key] = members


def _behind(shown: Triple, members: Set[Triple]) -> Set[Triple]:
    """The members of its group that a query shows as this triple, as it shows `1.50` as `1.5`."""
    if needs_mask(shown):
        return members & {shown}
    return {member for member in members if not needs_mask(member)}


def _meant_by(written: Triple, members: Set[Triple]) -> Set[Triple]:
    """What a query has shown must be deletable by that spelling."""
    if written in members:
        return {written}
    return {member for member in members if is_same_value(split(member)[2], split(written)[2])}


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
