"""The part of a JSON-LD context that one file can use.

That of schema.org has 3,000 terms, and a file may refer to it once for each of its nodes.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from mms.client.jsonld_terms import as_list


def pruned(contexts: Mapping[str, Any], tree: Any) -> dict[str, Any]:
    """Each context with its keywords, and the terms that the file mentions, directly or through others.

    A model learns the prefixes of a file that is one object, so then those stay too.
    """
    unused: dict[str, list[Any]] = {}
    pending = [tree]
    for part in (part for context in contexts.values() for part in as_list(context)):
        for term, definition in part.items() if isinstance(part, dict) else ():
            if term[:1] == "@" or (isinstance(tree, dict) and _is_prefix(definition)):
                pending.append(term)
            unused.setdefault(term, []).append(definition)
    while pending:
        for word in _words(pending.pop()):
            pending += unused.pop(word, ())

    def kept(context: Any) -> Any:
        if isinstance(context, list):
            return list(map(kept, context))
        if isinstance(context, dict):
            return {term: definition for term, definition in context.items() if term not in unused}
        return context

    return {url: kept(context) for url, context in contexts.items()}


def _is_prefix(definition: Any) -> bool:
    return isinstance(definition, str) and definition.endswith(("/", "#"))


def _words(value: Any) -> Iterator[str]:
    """Whatever in it could be a term: each key and string, and what comes before a colon in one."""
    pending = [value]
    while pending:
        if isinstance(value := pending.pop(), str):
            yield value
            yield value.partition(":")[0]
        elif isinstance(value, dict):
            pending += (*value, *value.values())
        elif isinstance(value, list):
            pending += value
