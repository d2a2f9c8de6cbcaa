"""Turtle and TriG, and N-Triples and N-Quads, which have a statement for each triple."""

import re
from collections.abc import Collection, Mapping, Set
from dataclasses import replace

import pyoxigraph as ox

from mms.exchange.local_files.contents import BLANK
from mms.exchange.local_files.relative_iris import with_relative_iris
from mms.exchange.local_files.syntaxes import turtle_blocks
from mms.exchange.local_files.syntaxes.interface import Block, Inexpressible, Kind, Piece, Scope, Syntax
from mms.exchange.local_files.syntaxes.turtle_tokens import (
    COMMENT,
    FLAGS,
    GAP,
    IRI,
    NAME_CHARACTER,
    STRING,
    Token,
    resolved,
    spelling,
    substitute,
    term_of,
    tokens,
)
from mms.rdf.decoding import with_line_feeds
from mms.rdf.named_graphs import DEFAULT_GRAPH_NAMES, graph_name, in_graph, lines
from mms.rdf.pretty import statements
from mms.rdf.terms import Term, Triple

_GAP = re.compile(GAP, FLAGS)
_REST_OF_LINE = re.compile(rf"[ \t]*+(?:{COMMENT})?(?:\r\n?|\n)")
_DIRECTIVE = re.compile(
    rf"""(?: @?(?i:prefix) (?=[\s\#]|(?<=@prefix):) {GAP} (?P<prefix>[^\s:]*+): {GAP} (?P<namespace>{IRI})
           | @?(?i:base) {GAP} (?P<base>{IRI})
           | @?(?i:version) {GAP} {STRING}
         ) (?:{GAP}\.)?""",
    FLAGS,
)
_UP_TO_A_DOT_OR_BRACE = re.compile(
    rf"""(?: [^"'<\#.{{}}|\\]++ | {IRI} | {STRING} | << | {COMMENT} | \\. | \{{\| | \|\}}
           | (?:(?<={NAME_CHARACTER})|(?<=\\.))\.++(?={NAME_CHARACTER}|\\) | \.(?=\d) )*+""",
    FLAGS,
)
_COMMENTS = re.compile(rf"{IRI} | {STRING} | << | \\. | ({COMMENT})", FLAGS)
_LABELS = re.compile(
    rf"{IRI} | {STRING} | << | \\. | {COMMENT} | (?<!{NAME_CHARACTER})(_:(?:\.*+{NAME_CHARACTER}++)++)", FLAGS
)
_DESCRIBES_OTHERS = re.compile(r"<<|\{\||~")
_INDENT = re.compile(r"\n([ \t]+)[^\s#]")
_TERM = rf"""(?: {IRI} | _:\S+? | "(?:[^"\\\n]++|\\.)*+" | @[\w-]++ | \^\^ | <<\( | \)>> )"""
_LINE = re.compile(
    rf"""[ \t]*+ (?: (?:{_TERM}[ \t]*+){{3,}}\. | VERSION[ \t]*+"[^"]*" )?
         [ \t]*+ (?:{COMMENT})? (?:\r\n?|\n)""",
    FLAGS,
)
_LINES = re.compile(rf"(?:{_LINE.pattern})*+", FLAGS)


class Turtle(Syntax):
    comment = re.compile(COMMENT)
    _FORMAT = ox.RdfFormat.TURTLE

    def pieces(self, text: str, scope: Scope) -> list[Piece]:
        pieces: list[Piece] = []
        at = 0
        while (start := _end(_GAP, text, at)) < len(text):
            free, lead = (
                self.free_comments(text[at:start], scope) if "#" in text[at:start] else ([], text[at:start])
            )
            kind, end = _kind_and_end(text, start)
            at = _end(_REST_OF_LINE, text, end)
            own = text[start:at]
            if kind is Kind.OPENING:
                scope = replace(scope, graph=_graph_of(own, scope))
            key = self._key(own, scope) if kind is Kind.STATEMENT else _declared(own)
            pieces += [*free, Piece(kind, lead, own, key, scope)]
            if kind is not Kind.STATEMENT:
                scope = replace(scope, graph=None) if kind is Kind.CLOSING else self.after(scope, own)
        return pieces + self.free_comments(text[at:], scope, is_last=True)[0]

    def _key(self, statement: str, scope: Scope) -> str:
        return self.subject(statement, scope)

    def comments(self, text: str) -> list[str]:
        return [found.rstrip() for found in _COMMENTS.findall(text) if found] if "#" in text else []

    def essence(self, text: str) -> str:
        return " ".join(token[0] for token in tokens(text))

    def opened(self, text: str) -> Block | None:
        return turtle_blocks.opened_value(text)

    def opened_statement(self, statement: str) -> Block | None:
        return turtle_blocks.opened_statement(statement)

    def closed(self, block: Block) -> str:
        return turtle_blocks.closed(block)

    def followed(self, statement: str) -> str:
        last_line = statement.rstrip().rpartition("\n")[2]
        if last_line.endswith(".") and "#" not in last_line and not last_line.endswith("\\."):
            return statement
        *_, last = None, *tokens(statement)
        if last is None or last[0] in (".", "}"):
            return statement
        return f"{statement[: last.end()]} .{statement[last.end() :]}"

    def after(self, scope: Scope, directive: str) -> Scope:
        found = _DIRECTIVE.match(directive)
        if found and found["base"]:
            return replace(scope, base=resolved(found["base"][1:-1], scope.base))
        if found and found["namespace"]:
            namespace = resolved(found["namespace"][1:-1], scope.base)
            return replace(scope, prefixes={**scope.prefixes, found["prefix"]: namespace})
        return scope

    def opening(self, scope: Scope) -> str:
        return _opening(scope.graph, scope)

    def triples(self, statement: str, scope: Scope) -> frozenset[Triple]:
        used = ((name, iri) for name, iri in scope.prefixes.items() if f"{name}:" in statement)
        declarations = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in used)
        text = declarations + with_line_feeds(self.followed(statement))
        try:
            quads = list(ox.parse(text, self._FORMAT, base_iri=scope.base))
        except SyntaxError as error:
            raise Inexpressible(error.msg) from error
        return frozenset(_triple(quad, scope.graph) for quad in quads)

    def subject(self, statement: str, scope: Scope) -> Term:
        return term_of(next(tokens(statement)), scope) or BLANK

    def may_describe(self, statement: str, scope: Scope, subjects: Set[Term]) -> bool:
        subject = self.subject(statement, scope)
        is_blank = subject.startswith(BLANK)
        return (BLANK if is_blank else subject) in subjects or bool(_DESCRIBES_OTHERS.search(statement))

    def respelled(self, text: str, source: Scope, target: Scope, names: Mapping[Term, Term]) -> str:
        if not names and source.base == target.base:
            lost = source.prefixes.items() - target.prefixes.items() if source.prefixes else ()
            if not any(f"{prefix}:" in text for prefix, _ in lost):
                return text

        def respell(token: Token) -> str:
            term = term_of(token, source)
            if term is None or (term := names.get(term, term)) == term_of(token, target):
                return token[0]
            return spelling(term, target)

        return substitute(respell, text)

    def relabelled(self, text: str, labels: Mapping[Term, Term]) -> str:
        return _LABELS.sub(lambda found: labels.get(found[0], found[0]), text)

    def labels(self, text: str) -> set[Term]:
        return set(_LABELS.findall(text)) - {""} if BLANK in text else set()

    def written(self, triples: Collection[Triple], scope: Scope, like: str) -> list[str]:
        graph = graph_name(next(iter(triples)))
        indent = found[1] if (found := _INDENT.search(like)) and len(found[1]) <= 4 else "    "
        texts = statements(triples, scope.prefixes, indent=indent, level=bool(graph))
        if graph != scope.graph:
            texts = [_opening(graph, scope) + "".join(f"{indent}{text}\n" for text in texts) + "}"]
        return [with_relative_iris(text) + "\n" for text in texts]


class Lines(Turtle):
    _FORMAT = ox.RdfFormat.N_QUADS

    @staticmethod
    def fits(text: str) -> bool:
        return _LINES.fullmatch(text) is not None

    def _key(self, statement: str, scope: Scope) -> str:
        """The subject and the predicate."""
        return " ".join(statement.split(maxsplit=2)[:2])

    def opened_statement(self, statement: str) -> None:
        return None

    def triples(self, statement: str, scope: Scope) -> frozenset[Triple]:
        try:
            return super().triples(statement, scope)
        except Inexpressible:
            # Turtle that happens to have a triple on each line may have relative IRIs.
            return Turtle().triples(statement, scope)

    def written(self, triples: Collection[Triple], scope: Scope, like: str) -> list[str]:
        return [with_relative_iris(line) + "\n" for line in lines(triples)]


def _kind_and_end(text: str, start: int) -> tuple[Kind, int]:
    if directive := _DIRECTIVE.match(text, start):
        return Kind.DIRECTIVE, directive.end()
    stop = _end(_UP_TO_A_DOT_OR_BRACE, text, start)
    if text.startswith("{", stop):
        return Kind.OPENING, stop + 1
    if not text.startswith("}", stop):
        return Kind.STATEMENT, stop + 1
    # The last statement of a graph need not end in a dot.
    ends = [start + token.end() for token in tokens(text[start:stop])]
    return (Kind.STATEMENT, ends[-1]) if ends else (Kind.CLOSING, stop + 1)


def _declared(text: str) -> str:
    """A prefix with its colon, or `@base`."""
    found = _DIRECTIVE.match(text)
    return (
        "" if not found else "@base" if found["base"] else f"{found['prefix']}:" if found["namespace"] else ""
    )


def _graph_of(opening: str, scope: Scope) -> Term | None:
    names = (f"{BLANK}graph" if token[0] == "[" else term_of(token, scope) for token in tokens(opening))
    graph = next(filter(None, names), None)
    return None if graph in DEFAULT_GRAPH_NAMES else graph


def _opening(graph: Term | None, scope: Scope) -> str:
    return f"{spelling(graph, scope) if graph and graph[0] == '<' else graph or ''} {{\n"


def _end(pattern: re.Pattern[str], text: str, at: int) -> int:
    return found.end() if (found := pattern.match(text, at)) else at


def _triple(quad: ox.Quad, graph: Term | None) -> Triple:
    name = graph if type(quad.graph_name) is ox.DefaultGraph else str(quad.graph_name)
    return in_graph(str(quad.triple), name) if name and name not in DEFAULT_GRAPH_NAMES else str(quad.triple)
