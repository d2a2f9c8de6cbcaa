"""What differs between two files: their triples, and what else a reviewer should not miss."""

from collections import Counter
from collections.abc import Iterator, Set
from dataclasses import dataclass
from typing import Self

from mms.diff import with_earlier_prefixes
from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.relative_iris import prefixes_as_shown, triples_as_shown
from mms.exchange.local_files.syntaxes import comments_in
from mms.model.delta import Delta
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import Triple


@dataclass(frozen=True)
class Comparison:
    before: Set[Triple]
    delta: Delta
    prefixes: dict[str, str]
    remarks: list[str]
    """Each comment and prefix that only one file has, after `-` or `+`."""

    @classmethod
    def between(cls, old: RdfFile, new: RdfFile) -> Self:
        before = labelled_like(triples_as_shown(old.triples), ())
        delta = Delta.between(before, labelled_like(triples_as_shown(new.triples), before))
        one, other = Counter(_beside_the_triples(old)), Counter(_beside_the_triples(new))
        signed = (("-", one - other), ("+", other - one))
        remarks = [f"{sign} {line}" for sign, lines in signed for line in lines.elements()]
        return cls(
            before, delta, prefixes_as_shown(with_earlier_prefixes(old.prefixes, new.prefixes)), remarks
        )


def _beside_the_triples(file: RdfFile) -> Iterator[str]:
    yield from (f"@prefix {name}: <{iri}>" for name, iri in sorted(prefixes_as_shown(file.prefixes).items()))
    yield from (" ".join(comment.split()) for comment in comments_in(file))
