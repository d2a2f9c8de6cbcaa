"""What a model calls its elements."""

import re
from collections.abc import Iterable

from mms.meaning.vocabulary import RDFS, SH, SKOS
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import Term, Triple, literal_parts, split

LABELS = (
    f"<{SKOS}prefLabel>",
    f"<{RDFS}label>",
    "<http://purl.org/dc/terms/title>",
    "<http://purl.org/dc/elements/1.1/title>",
    f"<{SH}name>",
    "<https://schema.org/name>",
    "<http://schema.org/name>",
    "<http://xmlns.com/foaf/0.1/name>",
)
"""The best first."""

_LONGEST = 80
_NUMBERED = re.compile(r"[/#:][^/#:]*?\d{3}[^/#:]*>$")


def labels_in(triples: Iterable[Triple]) -> dict[Term, str]:
    """One for each subject that has any: in English or in no language, if there is a choice."""
    ranked = []
    for subject, predicate, object_ in map(split, triples):
        if object_[0] == '"' and (real := unfolded(predicate)[0]) in LABELS:
            text, language, _ = literal_parts(object_)
            is_foreign = (language or "en").partition("-")[0] != "en"
            ranked.append((is_foreign, LABELS.index(real), language or "", text, subject))
    return {subject: _cut(text) for *_, text, subject in sorted(ranked, reverse=True) if text.strip()}


def is_numbered(iri: Term) -> bool:
    """As `obo:BFO_0000050` is, or an IRI that ends in a UUID."""
    return bool(_NUMBERED.search(iri[-100:]))


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"
