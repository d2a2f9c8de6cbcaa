"""Where a JSON-LD file has contexts. Inside a JSON literal, "@context" is only a key of the user's data.

Telling the two apart takes the terms that are in force, so this follows JSON-LD's expansion as far as that.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

_MAPS = ("@index", "@id", "@type", "@language")
_MOST_ALIASES = 8


class _Terms(NamedTuple):
    contexts: tuple[dict[str, Any], ...] = ()
    """Innermost first."""
    previous: "_Terms | None" = None
    """What a nested node goes back to, after a context that does not propagate."""

    def extended(self, context: Any, *, propagates: bool = True) -> "_Terms":
        if isinstance(context, dict):
            propagates = context.get("@propagate", propagates)
        contexts, previous = self.contexts, self.previous or (None if propagates else self)
        for part in as_list(context):
            if part is None:
                contexts, previous = (), None if propagates else previous
            elif isinstance(part, dict):
                contexts = (part, *contexts)
        return _Terms(contexts, previous)

    def scoped(self, definition: dict[str, Any], *, propagates: bool = True) -> "_Terms":
        if "@context" not in definition:
            return self
        return self.extended(definition["@context"], propagates=propagates)

    def definition(self, term: Any) -> dict[str, Any]:
        for context in self.contexts if isinstance(term, str) and term[:1] != "@" else ():
            if term in context:
                return found if isinstance(found := context[term], dict) else {"@id": found}
        return {}

    def meaning(self, term: Any) -> Any:
        """The keyword, if the term is an alias of one."""
        for _ in range(_MOST_ALIASES):
            if (meant := self.definition(term).get("@id", term)) == term:
                break
            term = meant
        return term


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def visit_contexts(tree: Any, resolve: Callable[[dict[str, Any]], Any]) -> None:
    """Call `resolve` with each object that has a context. It returns that context, free of references."""

    def visit(value: Any, terms: _Terms, definition: dict[str, Any], is_from_map: bool = False) -> None:
        if isinstance(value, list):
            for member in value:
                visit(member, terms, definition, is_from_map)
        elif isinstance(value, dict):
            if terms.previous and not is_from_map and "@value" not in map(terms.meaning, value):
                terms = terms.previous
            terms = terms.scoped(definition)
            if "@context" in value:
                terms = terms.extended(resolve(value))
            for type_ in list(_types(value, terms)):
                terms = terms.scoped(type_, propagates=False)
            visit_members(value, terms, definition)

    def visit_members(node: dict[str, Any], terms: _Terms, outer: dict[str, Any]) -> None:
        for key, member in node.items():
            if not isinstance(member, dict | list):
                continue
            meaning, definition = terms.meaning(key), terms.definition(key)
            if meaning in ("@context", "@value") or terms.meaning(definition.get("@type")) == "@json":
                continue
            container = as_list(definition.get("@container"))
            if meaning == "@nest":
                for nested in as_list(member):
                    if isinstance(nested, dict):
                        visit_members(nested, terms.scoped(definition), outer)
            elif isinstance(member, dict) and any(kind in container for kind in _MAPS):
                around = (terms.previous or terms) if "@id" in container or "@type" in container else terms
                for index, indexed in member.items():
                    typed = around.definition(index) if "@type" in container else {}
                    visit(indexed, around.scoped(typed), definition, is_from_map=True)
            else:
                visit(member, terms, outer if meaning in ("@list", "@set") else definition)

    visit(tree, _Terms(), {})


def _types(node: dict[str, Any], terms: _Terms) -> Iterator[dict[str, Any]]:
    """The definitions of a node's types, in the order in which their contexts apply."""
    for key in sorted(key for key in node if terms.meaning(key) == "@type"):
        yield from map(terms.definition, sorted(name for name in as_list(node[key]) if isinstance(name, str)))
