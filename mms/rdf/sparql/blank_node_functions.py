"""Makes functions treat the IRIs that stand for blank nodes as blank nodes.

SPARQL cannot name a value inside an expression, so a test must repeat its operand, and nested tests
would grow exponentially. The function is therefore moved through IF, COALESCE and brackets, down to
the places that the value can come from. Of those, only a variable or an aggregate is ever repeated.
"""

from typing import NamedTuple

from mms.rdf.sparql import limits
from mms.rdf.sparql.engine_text import Output
from mms.rdf.terms import BLANK_SCHEME


class Source(NamedTuple):
    """Lines of output whose value may become that of the whole expression."""

    start: int
    end: int
    from_store: bool


_RESERVED = f'STRSTARTS( STR( $ ) , "{BLANK_SCHEME}" )'
_IS_BLANK = f"( ISBLANK( $ ) || ISIRI( $ ) && {_RESERVED} )"
_IS_IRI = f"( ISIRI( $ ) && ! {_RESERVED} )"

# What replaces the function's own opening, and what replaces each `$` that comes from the store.
# STR must fail outside any COALESCE, which would swallow the error: it yields 0, and CONCAT fails.
_REWRITES = {
    "ISBLANK": ("(", _IS_BLANK),
    "ISIRI": ("(", _IS_IRI),
    "ISURI": ("(", _IS_IRI),
    "STR": ("CONCAT(", f"IF( {_IS_BLANK} , 0 , STR( $ ) )"),
}


def rewrite_call(out: Output, name: str, start: int, sources: list[Source]) -> None:
    """Rewrite the call that begins at line `start` and ends the output, if it needs that."""
    if name not in _REWRITES or not any(source.from_store for source in sources):
        return
    opening, stored = _REWRITES[name]
    lines = out.lines
    origin = lines[start][1]
    rewritten, done = [(opening, origin)], start + 1
    for source in sources:
        rewritten += lines[done : source.start]
        operand, done = lines[source.start : source.end], source.end
        template = stored if source.from_store else f"{name}( $ )"
        if source.from_store:
            out.count(limits.REPEATED_TOKENS, template.count("$") * (len(operand) - 1))
            out.reader.spend(template.count("$") * sum(len(token) for token, _ in operand))
        for token in template.split():
            rewritten += operand if token == "$" else [(token, origin)]
    lines[start:] = rewritten + lines[done:]
