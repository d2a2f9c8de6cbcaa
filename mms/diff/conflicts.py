"""A conflict as two readable diffs: what each side did to the triples in question."""

from collections.abc import Iterator, Sequence
from typing import Any

from mms.diff.building import readable_part
from mms.diff.json_form import Json, as_json, from_json
from mms.diff.labels import labels_in
from mms.diff.layout import Layout, Line
from mms.diff.model import Diff, Rename
from mms.diff.spelling import Span, Speller, quoted
from mms.diff.text import written
from mms.diff.wording import notes
from mms.meaning.renames import named_in
from mms.model.partial_model import Model
from mms.model.prefixes import Prefixes, overlaid
from mms.rdf.named_graphs import from_quad
from mms.rdf.shortener import Shortener
from mms.rdf.terms import Term, Triple
from mms.rdf.writing import W3C_PREFIXES

_SIDES = ("ours", "theirs")
_MOST_CHANGES = 50
_PLACE = ("subject", "predicate", "graph")


def with_readable(conflicts: Sequence[dict[str, Any]], model: Model, prefixes: Prefixes) -> list[Json]:
    """Each described conflict with the member `readable`, which takes in its reason.

    Labels come from the model, or the conflict.
    """
    states = [{name: _triples(conflict[name]) for name in ("base", *_SIDES)} for conflict in conflicts]
    triples = {triple for state in states for found in state.values() for triple in found}
    labels = labels_in(triples) | labels_in(model.about(set[Term]().union(*map(named_in, triples))))
    short = Shortener(overlaid(W3C_PREFIXES, prefixes))

    def told(conflict: dict[str, Any], state: dict[str, set[Triple]]) -> Json:
        sides = {
            side: readable_part(
                state["base"], state[side], _renames(conflict, side), labels, prefixes, _MOST_CHANGES
            )
            for side in _SIDES
        }
        return {
            "reason": conflict["reason"],
            "label": labels.get(_term(conflict["subject"])),
            "prefixes": short.used_by(filter(None, map(conflict.get, _PLACE))),
            **{side: as_json(diff) for side, diff in sides.items()},
        }

    return [
        {name: value for name, value in found.items() if name != "reason"} | {"readable": told(found, state)}
        for found, state in zip(conflicts, states, strict=True)
    ]


def conflict_as_text(conflict: Json, *, has_colour: bool = False) -> str:
    """Of one that has the member `readable`."""
    return "".join(f"{written(line, has_colour)}\n" for line in _lines(conflict))


def _lines(conflict: Json) -> Iterator[Line]:
    told = conflict["readable"]
    spell = Speller(Diff(prefixes=told["prefixes"]))
    subject, predicate, graph = (_term(name) if (name := conflict.get(member)) else None for member in _PLACE)
    place = " ".join(spell.name(term) for term in (subject, predicate) if term)
    spans = [Span(f"Conflict {conflict['id']} ({conflict['kind']}): {place}", "name")]
    spans += [Span(f"  (in {spell.name(graph)})", "quiet")] if graph else []
    yield Line(" ", 0, [*spans, *([Span(f"  {quoted(told['label'])}")] if told["label"] else [])])
    yield Line(" ", 0, [Span(told["reason"], "quiet")])
    for side in _SIDES:
        layout = Layout(diff := from_json(told[side]))
        lines = [*map(layout.rename, diff.renames)]
        for element in diff.elements:
            is_obvious = len(diff.elements) == 1 and (element.subject or subject, element.graph) == (
                subject,
                graph,
            )
            lines += [*([] if is_obvious else [layout.heading(element)]), *layout.changes(element.changes)]
        lines += (Line(" ", 0, [Span(note, "quiet")]) for note in notes(diff))
        yield Line(" ", 0, [Span(f"{side}:" if lines else f"{side}: as it was", "name")])
        yield from (
            line._replace(depth=line.depth + (line.depth == 0 or len(diff.elements) > 1)) for line in lines
        )


def _renames(conflict: Json, side: str) -> list[Rename]:
    names = conflict.get("renamed")
    return (
        [Rename(_term(names["base"]), _term(names[side]))] if names and names[side] != names["base"] else []
    )


def _term(name: str) -> Term:
    return name if name.startswith("_:") else f"<{name}>"


def _triples(lines: Sequence[str]) -> set[Triple]:
    return {from_quad(line[:-2]) for line in lines}
