"""What the config concern of a search can say."""

from typing import Any, NamedTuple, Self

import tantivy

from mms.errors import BadInput
from mms.rdf.terms import Term, is_iri

_FIXED = {"k1": 1.2, "b": 0.75}
_LONGEST_WORD = 100


class SearchConfig(NamedTuple):
    predicates: frozenset[Term] | None = None
    """None for all."""
    stemmer: str | None = None

    @classmethod
    def of(cls, payload: dict[str, Any] | None) -> Self:
        rest = dict(payload or {})
        fields, stemmer = rest.pop("fields", None), rest.pop("stemmer", None)
        if unknown := next((name for name, value in rest.items() if _FIXED.get(name, ...) != value), None):
            raise BadInput(f"a search cannot be given this {unknown}", hint="It takes fields and stemmer.")
        if not (
            fields is None
            or (isinstance(fields, list) and all(isinstance(f, str) and is_iri(f) for f in fields))
        ):
            raise BadInput("fields must be an array of the IRIs of predicates")
        config = cls(None if fields is None else frozenset(f"<{iri}>" for iri in fields), stemmer)
        try:
            config.analyzer()
        except (TypeError, ValueError) as cause:
            raise BadInput(
                f"there is no stemmer for {stemmer!r}", hint='Name a language, as "english".'
            ) from cause
        return config

    def analyzer(self) -> tantivy.TextAnalyzer:
        filters = tantivy.Filter
        builder = tantivy.TextAnalyzerBuilder(tantivy.Tokenizer.simple())
        builder = builder.filter(filters.remove_long(_LONGEST_WORD)).filter(filters.lowercase())
        if self.stemmer is not None:
            builder = builder.filter(filters.stemmer(self.stemmer))
        return builder.filter(filters.ascii_fold()).build()
