"""JSON-LD, with a refusal wherever its rules would drop a model's content without a word."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pyoxigraph as ox

from mms.errors import BadRdf, NotAllowed
from mms.rdf.reading import limits, quads
from mms.rdf.reading.quads import Document
from mms.rdf.reading.source import Source

_NOT_RDF_HINT = 'Add an "@context" that maps the keys to IRIs. To empty a model, send an empty body.'

_NO_TRIPLES_HINT = (
    'Give the file nodes whose keys its "@context" maps to IRIs. '
    'To empty a model, send an empty body or {"@graph": []}.'
)
_SKIPPED_HINT = 'Map the key to an IRI in "@context", or to null if its content is to be left out.'

_KEYWORDS = {
    *("@context", "@id", "@type", "@graph", "@included", "@reverse", "@nest", "@index"),
    *("@value", "@language", "@direction", "@list", "@set", "@none"),
}

_FIT_FOR_A_COMMAND = re.compile(r"\w[\w:/.#%+@,~-]{0,199}", re.ASCII)
"""A URL that is short, and in which a shell finds nothing to run or expand."""

_COPY_COST = 32
"""What pyoxigraph's copy of one JSON value or one term definition counts for in the budget."""


def read(source: Source, *, is_labelled: bool) -> Document:
    """`is_labelled` says that the sender called this JSON-LD, so that `[]` is meant as an empty model."""
    tree = load(source)
    _Survey(source).check(tree)
    is_empty_model = _is_empty_graph(tree) or (is_labelled and tree == [])
    del tree
    document = quads.parse(source.encoded(), ox.RdfFormat.JSON_LD, source)
    skips_keys = _refuse_dropped_terms(source)
    if not document.triples and not is_empty_model:
        raise BadRdf("the JSON states no triples, so it is not taken for a model", hint=_NO_TRIPLES_HINT)
    if skips_keys:
        _refuse_dropped_nodes(source, len(document.triples))
    return document


def load(source: Source) -> Any:
    """Parse JSON for its structure and strings. Numbers lose their values."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        # pyoxigraph would read both values, and only one of them would have been checked.
        if len(members) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise BadRdf(
                f"the key {quads.shorten(key)!a} occurs twice in one object",
                hint="Give the key once, with its values in an array.",
            )
        return members

    text = "".join(source.chunks)
    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=len, parse_float=len)
    except json.JSONDecodeError as error:
        problem = error.msg.removesuffix(" at").removesuffix(" starting")
        raise BadRdf(f"the JSON is not well-formed: {problem}", *source.position(error.pos)) from error
    except RecursionError as error:
        raise limits.JSON_NESTING.exceeded() from error


class _Survey:
    """Refuses what would make pyoxigraph overflow its stack, or work far beyond the file's size."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._budget = limits.Budget(source.size)
        self._terms: set[str] = set()
        self._scoped_terms: set[str] = set()
        self._contexts: set[int] = set()
        self._context_changes = 0
        self._plain_key: str | None = None
        self._false_keyword: str | None = None
        self._has_json_terms = False

    def check(self, tree: Any) -> None:
        self._visit(tree, depth=1, objects=0, is_literal=False)
        # Each change of context copies every term that is defined.
        self._budget.spend(_COPY_COST * self._context_changes * len(self._terms))
        if self._plain_key is not None and not self._contexts:
            raise BadRdf(
                "this is JSON, not JSON-LD: "
                f'no "@context" says what {quads.shorten(self._plain_key)!a} means',
                *self._source.find(f'"{self._plain_key}"'),
                hint=_NOT_RDF_HINT,
            )
        # The value of a term of the type @json is a literal, in which any key may stand.
        if self._false_keyword is not None and not self._has_json_terms:
            raise BadRdf(
                f"{quads.shorten(self._false_keyword)!a} is no keyword of JSON-LD, "
                "so its value would be left out",
                *self._source.find(f'"{self._false_keyword}"'),
                hint="Correct its spelling, or remove it.",
            )

    def _visit(self, value: Any, depth: int, objects: int, is_literal: bool) -> None:
        if isinstance(value, dict):
            objects += 1
            # What looks like a literal may be a node, since an index map can have any key.
            if "@context" in value and id(value) not in self._contexts:
                self._visit_context(value, depth, is_literal)
            for key, member in value.items():
                if key in self._scoped_terms:
                    self._context_changes += len(member) if isinstance(member, list | dict) else 1
                if not is_literal and self._plain_key is None and ":" not in key and key[:1] != "@":
                    self._plain_key = key
                if key[:1] == "@" and key not in _KEYWORDS and not is_literal and _is_misspelt(key, member):
                    self._false_keyword = key
                self._visit_member(member, depth, objects, is_literal or key in ("@value", "@context"))
        elif isinstance(value, list):
            for member in value:
                self._visit_member(member, depth, objects, is_literal)

    def _visit_member(self, member: Any, depth: int, objects: int, is_literal: bool) -> None:
        # Each enclosing object holds a copy of the value while it looks for its own context.
        cost = _COPY_COST
        if isinstance(member, str):
            cost += len(member)
            self._context_changes += member in self._scoped_terms
        elif isinstance(member, dict | list):
            limits.JSON_NESTING.check(depth + 1)
            self._visit(member, depth + 1, objects, is_literal)
        self._budget.spend(cost * objects // 2)

    def _visit_context(self, owner: dict[str, Any], depth: int, is_literal: bool) -> None:
        lengths: Counter[str] = Counter()
        built_on: set[str] = set()
        definitions = list(self._definitions(owner, depth + 1, is_literal))
        for term, definition in definitions:
            parts = definition.values() if isinstance(definition, dict) else [definition]
            texts = [term, *(part for part in parts if isinstance(part, str))]
            self._has_json_terms |= "@json" in texts
            limits.NAMESPACE_LENGTH.check(max(map(len, texts)))
            lengths[term] += sum(map(len, texts))
            built_on.update({*texts, *(text.partition(":")[0] for text in texts)} - {term})
        # No chain of definitions is longer than this, and pyoxigraph follows chains by recursion.
        prefixes = built_on & lengths.keys()
        limits.CONTEXT_PREFIXES.check(len(prefixes))
        longest_iri = sum(lengths[term] for term in {*prefixes, "@vocab", "@base"})
        self._budget.spend(max(0, longest_iri - limits.NAMESPACE_LENGTH.most) * len(definitions))
        self._terms.update(lengths)

    def _definitions(self, owner: dict[str, Any], depth: int, is_literal: bool) -> Iterator[tuple[str, Any]]:
        """Yield the entries of an object's context, and those of the contexts scoped to its terms."""
        limits.JSON_NESTING.check(depth)
        self._contexts.add(id(owner))
        context = owner["@context"]
        for part in context if isinstance(context, list) else [context]:
            self._context_changes += 1
            remote = part.get("@import") if isinstance(part, dict) else part
            if isinstance(remote, str) and not is_literal:
                raise NotAllowed(
                    f"the file refers to the context {quads.shorten(remote)!a}, "
                    "which the service never loads",
                    hint=_remote_hint(remote),
                )
            for term, definition in part.items() if isinstance(part, dict) else ():
                yield term, definition
                if isinstance(definition, dict) and "@context" in definition:
                    self._scoped_terms.add(term)
                    yield from self._definitions(definition, depth + 2, is_literal)


def _remote_hint(url: str) -> str:
    shown = url if _FIT_FOR_A_COMMAND.fullmatch(url) else "URL"
    return (
        'Put the context itself in the file, as the value of "@context". '
        f"Or save it as a file, and supply that with `mms load --context {shown}=FILE`."
    )


def _is_misspelt(key: str, value: Any) -> bool:
    """Whether a key that only looks like a keyword was meant as one. A remark such as "@comment" was not."""
    members = value if isinstance(value, list) else [value]
    return key.lower() in _KEYWORDS or (key[1:].isalpha() and any(isinstance(m, dict) for m in members))


def _is_empty_graph(tree: Any) -> bool:
    """A file with only a context is one that other files refer to, and is no model."""
    return (
        isinstance(tree, dict) and tree.get("@graph") == [] and tree.keys() <= {"@context", "@graph", "@id"}
    )


def _refuse_dropped_terms(source: Source) -> bool:
    """A conforming parser skips a statement with a malformed IRI or language tag; a lenient one shows it.

    It also shows a key that no context maps, as it is written. True if there is such a key.
    """
    budget, skips_keys = limits.Budget(source.size), False
    with quads.parsing(source.encoded(), ox.RdfFormat.JSON_LD, source.base, lenient=True) as parser:
        for quad in parser:
            budget.spend(len(str(quad)))
            for term in (quad.subject, quad.object, quad.graph_name):
                _check_spelling(term, source)
            if ":" in quad.predicate.value:
                _check_spelling(quad.predicate, source)
            else:
                skips_keys = True
    return skips_keys


def _refuse_dropped_nodes(source: Source, triples_read: int) -> None:
    """To skip a key that no context maps is intended, unless whole elements vanish with it."""
    mapped: set[ox.Quad] = set()
    kept: set[object] = set()
    skipped_keys: dict[object, str] = {}
    hidden_by: dict[object, str] = {}
    with quads.parsing(source.encoded(), ox.RdfFormat.JSON_LD, source.base, lenient=True) as parser:
        for quad in parser:
            if ":" in (key := quad.predicate.value):
                mapped.add(quad)
                kept.update((quad.subject, quad.object, quad.graph_name))
            else:
                skipped_keys.setdefault(quad.subject, key)
                if not isinstance(quad.object, ox.Literal):
                    hidden_by.setdefault(quad.object, key)
    # A node with an IRI may only be linked to here, and be described where it is read.
    lost = [
        key
        for node, key in hidden_by.items()
        if node in kept and (isinstance(node, ox.BlankNode) or len(mapped) > triples_read)
    ]
    # An object without an id under a skipped key is only a part of that key's value.
    lost += (
        key
        for node, key in skipped_keys.items()
        if node not in kept and not (node in hidden_by and isinstance(node, ox.BlankNode))
    )
    if lost:
        raise BadRdf(
            f'no "@context" says what {quads.shorten(lost[0])!a} means, so whole elements would be left out',
            *source.find(f'"{lost[0]}"'),
            hint=_SKIPPED_HINT,
        )


def _check_spelling(term: object, source: Source) -> None:
    text = ""
    try:
        if isinstance(term, ox.NamedNode):
            ox.NamedNode(text := term.value)
        elif isinstance(term, ox.BlankNode):
            ox.BlankNode(text := term.value)
        elif isinstance(term, ox.Literal) and term.language is not None:
            ox.Literal("", language=(text := term.language))
        elif isinstance(term, ox.Literal):
            ox.NamedNode(text := term.datatype.value)
    except ValueError as error:
        raise BadRdf(
            f"{quads.shorten(text)!r} is not a valid IRI, label or language tag: {error}",
            *source.find(f'{text}"'),
        ) from error
