"""Sort keys for the terms of RDF 1.2, which each engine orders in its own way.

Oxigraph's order of triple terms is none at all, and ends its process when the sort notices that.
"""

from collections.abc import Callable

from mms.rdf.sparql.writing import kinds, stored_terms
from mms.rdf.sparql.writing.code import ERROR, Code
from mms.rdf.sparql.writing.engine import Engine


def sort_keys(engine: Engine, key: Code, objects: int, name: Callable[[str], str]) -> list[str]:
    """The key is a variable. `objects` are the kinds that a triple term may hold. `name` binds a text."""
    term, some, before, after = key.text, key.kinds, [], []
    if some & kinds.TRIPLE:
        before, held = [stored_terms.opening(term)], name(stored_terms.innermost(term))
        term, some = name(f"IF(isTRIPLE({held}), {ERROR}, {held})"), (some | objects) & ~kinds.TRIPLE
    if some & kinds.TAGGED:
        tag = engine.function("LANG", [Code(term, some)], kinds.TAG).text
        after = [f"LANGDIR({term})"]
        term = name(f"IF(hasLANGDIR({term}), STRLANG(STR({term}), {tag}), {term})")
    return [*before, *engine.sort_keys(stored_terms.held(term, some)), *after]
