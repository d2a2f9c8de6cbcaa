"""Makes a draft say exactly what the merged graph does, by changing as few values as it can.

A value that says too much is taken out. What is then missing is taken from a version that has it, with its
text and comments, and is written anew only if none does.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mms.exchange.local_files.contents import BLANK, Content, Fact, is_plain, subjects_in_dispute
from mms.exchange.local_files.syntaxes.interface import Block, Kind, Part, Syntax
from mms.exchange.local_files.text_merge.alignment import Rule, Side, paired
from mms.exchange.local_files.text_merge.drafts import Draft, Drafter, Written
from mms.exchange.local_files.text_merge.outline import Place
from mms.exchange.local_files.text_merge.refitting import refitted
from mms.rdf.blank_nodes import blank_nodes_in, relabelled_apart
from mms.rdf.named_graphs import graph_name
from mms.rdf.terms import Term, Triple

_MOST_HOLES_COMPARED = 20


@dataclass(eq=False)
class _Claim:
    """A value with what it says, or a whole statement that cannot be taken apart."""

    statement: "_Statement"
    part: Part | None
    triples: frozenset[Triple]
    follows: Part | None = None
    is_dropped: bool = False


@dataclass(eq=False)
class _Statement:
    syntax: Syntax
    place: Place
    written: Written
    is_changed: bool = False
    holes: defaultdict[str, list[_Claim]] = field(default_factory=lambda: defaultdict(list))
    """The dropped values of each property, whose places others can take."""

    @cached_property
    def subject(self) -> Term:
        return self.syntax.subject(self.written.text, self.place.scope)

    @cached_property
    def block(self) -> Block | None:
        """A subject without a name or a label could not be spoken of in two places."""
        block = None if self.subject == BLANK else self.syntax.opened_statement(self.written.text)
        return block if block and block.parts else None

    @cached_property
    def claims(self) -> list[_Claim]:
        if not self.block:
            return [_Claim(self, None, self.syntax.triples(self.written.text, self.place.scope))]
        head = self._triples(self.block, ()) if self.syntax.head_says_something else frozenset()
        values = [
            _Claim(self, part, self._triples(self.block, [part]) - head, earlier)
            for earlier, part in zip([None, *self.block.parts], self.block.parts, strict=False)
        ]
        return [_Claim(self, None, head), *values] if head else values

    def _triples(self, block: Block, parts: Sequence[Part]) -> frozenset[Triple]:
        return self.syntax.triples(self.syntax.closed(block._replace(parts=parts)), self.place.scope)

    @property
    def is_open(self) -> bool:
        """Whether it can take more values."""
        return bool(self.block) and bool(self.claims[0].part or not self.claims[0].is_dropped)

    def result(self) -> list[Written]:
        if not self.is_changed:
            return [self.written]
        kept = [claim for claim in self.claims if not claim.is_dropped]
        if not (kept and self.block):
            return [self.written] if kept else []
        block = self.block._replace(parts=[claim.part for claim in kept if claim.part])
        return [self.written._replace(text=self.syntax.closed(block))]


class Correction:
    def __init__(
        self, syntax: Syntax, drafter: Drafter, draft: Draft, drafted: Content, wanted: Content
    ) -> None:
        self._syntax, self._drafter, self._draft, self._wanted = syntax, drafter, draft, wanted
        self._surplus, self._missing = drafted.beyond(wanted), wanted.beyond(drafted)
        self._subjects = subjects_in_dispute(drafted, wanted)
        self._has_structures = not all(map(is_plain, self._surplus + self._missing))
        self._statements = {
            place: [_Statement(syntax, place, each) for each in written]
            for place, written in draft.items()
            if place.kind is Kind.STATEMENT and any(self._is_near(each.text, place) for each in written)
        }
        self._by_subject: defaultdict[tuple[Term | None, Term], list[_Statement]] = defaultdict(list)
        for place, statements in self._statements.items():
            for statement in statements:
                self._by_subject[place.scope.graph, statement.subject].append(statement)

    def corrected(self, prefer: Side | None) -> Draft:
        """Raises Inexpressible."""
        self._drop_surplus()
        for version in ("theirs", "ours", "base") if prefer == "theirs" else ("ours", "theirs", "base"):
            if +self._missing:
                self._take_from(version)
        self._write_the_rest()
        results = {
            place: [w for each in found for w in each.result()] for place, found in self._statements.items()
        }
        return self._draft | results

    def _is_near(self, text: str, place: Place) -> bool:
        """A structure with labels may run through any statements, and must be seen whole."""
        if self._has_structures and self._syntax.labels(text):
            return True
        return self._syntax.may_describe(text, place.scope, self._subjects)

    def _claims(self) -> Iterator[_Claim]:
        """Of two copies of a structure, the one that a side has brought is the first to go."""
        for place in sorted(
            self._statements, key=lambda place: (place.is_untouched, bool(place.versions.ours))
        ):
            for statement in self._statements[place]:
                yield from (claim for claim in reversed(statement.claims) if not claim.is_dropped)

    def _drop_surplus(self) -> None:
        for claims, facts in _clusters(self._claims()):
            if any(self._surplus[fact] > 0 for fact in facts):
                self._drop(claims, facts)
        # Values cannot stay without the tag that names their subject.
        orphans = {c for c in self._claims() if c.statement.block and not c.statement.is_open}
        for claims, facts in _clusters(self._claims()) if orphans else ():
            if not orphans.isdisjoint(claims):
                self._drop(claims, facts)
        said = {triple for claim in self._claims() for triple in claim.triples}
        self._missing = Counter({fact: n for fact, n in self._missing.items() if fact not in said})

    def _drop(self, claims: Iterable[_Claim], facts: Counter[Fact]) -> None:
        for claim in claims:
            claim.is_dropped = claim.statement.is_changed = True
            if claim.part:
                claim.statement.holes[claim.part.key].append(claim)
        for fact, count in facts.items():
            if not is_plain(fact):
                self._missing[fact] += max(0, count - max(0, self._surplus[fact]))
                self._surplus[fact] -= count
            elif not self._surplus[fact]:
                self._missing[fact] = 1

    def _take_from(self, version: str) -> None:
        pieces = (
            (place, getattr(self._drafter.versions(place), version))
            for place in self._draft
            if place.kind is Kind.STATEMENT and (not place.is_untouched or place in self._statements)
        )
        sources = [
            _Statement(self._syntax, place, Written(piece.lead, piece.text))
            for place, piece in pieces
            if piece and self._is_near(piece.text, place)
        ]
        in_use = blank_nodes_in(triple for claim in self._claims() for triple in claim.triples)
        for claims, facts in _clusters(claim for source in sources for claim in source.claims):
            nodes = blank_nodes_in(triple for claim in claims for triple in claim.triples)
            is_missing = all(self._missing[fact] >= count for fact, count in facts.items())
            if is_missing and in_use.isdisjoint(nodes) and all(map(self._can_put, claims)):
                self._missing.subtract(facts)
                for claim in claims:
                    self._put(claim)

    def _can_put(self, claim: _Claim) -> bool:
        """A value brings its statement's head along, and an XML tag says something too."""
        head = claim.statement.claims[0]
        return (
            bool(head.part or head is claim or self._homes(claim.statement))
            or head.triples <= self._wanted.triples
        )

    def _write_the_rest(self) -> None:
        by_graph = defaultdict(list)
        for triple in sorted(relabelled_apart(set(self._wanted.triples_of(self._missing)))):
            by_graph[graph_name(triple)].append(triple)
        places = [place for place in self._draft if place.kind is Kind.STATEMENT]
        ends = [place for place in places if not any(place.versions)]
        like = next(
            (self._draft[place][0] for place in reversed(places) if self._draft[place]), Written("", "")
        )
        for graph, triples in by_graph.items():
            end = next((place for place in ends if place.scope.graph == graph), ends[-1])
            for text in self._syntax.written(triples, end.scope, like.text):
                new = _Statement(self._syntax, end, Written(self._syntax.without_comments(like.lead), text))
                if end.scope.graph != graph:
                    self._statements.setdefault(end, []).append(new)
                    continue
                for claim in new.claims:
                    self._put(claim, is_new=True)

    def _homes(self, source: _Statement) -> list[_Statement]:
        """The statements about its subject, if their prefixes mean the same."""
        scope, text = source.place.scope, source.written.text
        return [
            statement
            for statement in self._by_subject[scope.graph, source.subject]
            if statement.is_open and self._syntax.respelled(text, scope, statement.place.scope, {}) == text
        ]

    def _put(self, claim: _Claim, *, is_new: bool = False) -> None:
        """In the place of a dropped value of its property, or else where it comes from."""
        source, part = claim.statement, claim.part
        if part is None:
            self._bring_back(claim)
            return
        homes = self._homes(source)
        if holes := next((home.holes[part.key] for home in homes if home.holes[part.key]), None):
            self._fill(holes, claim, part, is_new)
        elif home := next((home for home in homes if is_new or home.place is source.place), None):
            if is_new and home.block:
                part = part._replace(lead=self._syntax.without_comments(home.block.parts[-1].lead))
            home.claims.insert(_position(claim, home, is_new), _Claim(home, part, claim.triples))
            home.is_changed = True
        else:
            self._bring_back(claim)

    def _fill(self, holes: list[_Claim], claim: _Claim, part: Part, is_new: bool) -> None:
        dropped = [hole.part or part for hole in holes[:_MOST_HOLES_COMPARED]]
        index = paired(dropped, [part], [Rule(lambda each: each.key, lambda each: each.value)])[0]
        hole, old = holes.pop(index), dropped[index]
        has_comments = any(map(self._syntax.comments, (part.lead, part.trail, part.joint or "")))
        value = refitted(self._syntax, old.value, part.value) if is_new else part.value
        hole.part = part if has_comments else old._replace(value=value)
        hole.triples, hole.is_dropped = claim.triples, False

    def _bring_back(self, claim: _Claim) -> None:
        """With its statement, which has no other values as yet."""
        source = claim.statement
        statement = _Statement(self._syntax, source.place, source.written)
        kept = (each for each in source.claims if each is claim or each.part is None)
        statement.claims = [_Claim(statement, each.part, each.triples) for each in kept]
        statement.is_changed = len(statement.claims) < len(source.claims)
        drafted = [_Statement(self._syntax, source.place, each) for each in self._draft[source.place]]
        self._statements.setdefault(source.place, drafted).append(statement)
        self._by_subject[source.place.scope.graph, source.subject].append(statement)


def _position(claim: _Claim, home: _Statement, is_new: bool) -> int:
    """After what it followed where it comes from, or else after the last value of its property."""
    if claim.follows and home.claims[-1].part is claim.follows:
        return len(home.claims)
    parts = [each.part for each in home.claims]
    if claim.follows and claim.follows in parts:
        return parts.index(claim.follows) + 1
    keys = [part and part.key for part in parts]
    for part in (claim.part, None if is_new else claim.follows):
        if part and part.key in keys:
            return len(keys) - keys[::-1].index(part.key)
    return len(keys) if is_new or claim.follows else keys.count(None)


def _clusters(claims: Iterable[_Claim]) -> Iterator[tuple[list[_Claim], Counter[Fact]]]:
    """Claims that share a blank node stand or fall together."""
    nodes = {claim: blank_nodes_in(claim.triples) for claim in claims}
    holders = defaultdict(list)
    for claim, found in nodes.items():
        for node in found:
            holders[node].append(claim)
    order = {claim: index for index, claim in enumerate(nodes)}
    seen: set[_Claim] = set()
    for first in nodes:
        if first not in seen:
            seen.add(first)
            cluster = [first]
            for claim in cluster:
                joined = {other for node in nodes[claim] for other in holders.pop(node, ())} - seen
                seen |= joined
                cluster += joined
            yield sorted(cluster, key=order.__getitem__), Content(t for c in cluster for t in c.triples).facts
