"""RDF/XML, whose statements are the elements directly inside its root."""

import re
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import replace

from mms.errors import MmsError
from mms.exchange.local_files.contents import BLANK
from mms.exchange.local_files.syntaxes.interface import (
    Block,
    Inexpressible,
    Kind,
    Part,
    Piece,
    Scope,
    Syntax,
)
from mms.rdf.reading import rdfxml
from mms.rdf.reading.source import Source
from mms.rdf.terms import Term, Triple
from mms.rdf.writing import RDF_XML, document

_COMMENT = r"<!--.*?-->"
_QUOTED = r""" "[^"]*+" | '[^']*+' """
_MARKUP = re.compile(
    rf"""(?P<comment> {_COMMENT} )
       | <!\[CDATA\[.*?\]\]>
       | (?P<directive> <\?.*?\?>
           | <!DOCTYPE (?: [^\[>"']++ | {_QUOTED} | \[ (?:{_COMMENT}|[^\]"'<]++|{_QUOTED}|<)*+ \] )*+ > )
       | (?P<end> </[^>]*+> )
       | (?P<start> <(?:[^>"']++|{_QUOTED})*+> )""",
    re.VERBOSE | re.DOTALL,
)
_NAME = re.compile(r"<[^\s/>]+")
_ATTRIBUTE = re.compile(rf"(\s+) (([^\s=]+)\s*=\s*) ({_QUOTED})", re.VERBOSE)
_TRAIL = re.compile(r"(?:[ \t]*+<!--(?:(?!-->).)*+-->)*+")
_REST_OF_LINE = re.compile(rf"{_TRAIL.pattern}[ \t]*+\r?\n|")
_BETWEEN_TAGS = re.compile(r"(?<=>)\s+(?=<)")
_LANGUAGE = re.compile(r"""\sxml:lang\s*=\s*["']([^"']*)""")
_NODE_ID = re.compile(r"""(:nodeID\s*=\s*["'])([^"']+)""")
_IDENTITY = re.compile(r"""\s[\w.-]+:(about|ID|nodeID)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_REFERENCE = re.compile(r"""(:(?:about|resource|datatype)\s*=\s*["'])([^"']+)""")
_INDENT = re.compile(r"\n([ \t]+)<")


class RdfXml(Syntax):
    comment = re.compile(_COMMENT, re.DOTALL)
    label = _NODE_ID
    head_says_something = True

    def pieces(self, text: str, scope: Scope) -> list[Piece]:
        pieces: list[Piece] = []
        at = 0
        for start, end in _children(text):
            free, lead = self.free_comments(text[at:start], scope)
            at = end + len(_matched(_REST_OF_LINE, text, end))
            pieces += [*free, piece := self._piece(lead, text[start:at], scope)]
            if piece.kind is Kind.DIRECTIVE:
                scope = self.after(scope, piece.text)
        return pieces + self.free_comments(text[at:], scope, is_last=True)[0]

    def _piece(self, lead: str, text: str, scope: Scope) -> Piece:
        name = _matched(_NAME, text, 0)
        if name.startswith(("<?", "<!")):
            return Piece(Kind.DIRECTIVE, lead, text, name, scope)
        if scope.closing or not name.endswith((":RDF", "<RDF")) or _start_tag(text).endswith("/>"):
            return Piece(Kind.STATEMENT, lead, text, self.subject(text, scope), scope)
        start = len(_start_tag(text))
        start += len(_matched(_REST_OF_LINE, text, start))
        end = text.rindex(f"</{name[1:]}")
        opening, closing = text[:start], text[end:]
        inner = self.pieces(text[start:end], self.inside(scope, opening, closing))
        return Piece(Kind.GROUP, lead, opening, "", scope, inner, closing)

    def comments(self, text: str) -> list[str]:
        return [found[0] for found in _MARKUP.finditer(text) if found["comment"]] if "<!--" in text else []

    def essence(self, text: str) -> str:
        return _BETWEEN_TAGS.sub("", self.comment.sub("", text)).strip()

    def opened(self, text: str) -> Block | None:
        head = _start_tag(text)
        if not head or head.endswith("/>") or re.search(r"""parseType\s*=\s*["']Literal""", head):
            return None
        if "</" not in text:
            return _attributes(text)
        parts, at = [], len(head)
        for start, end in _children(text, at):
            trail, child = _matched(_TRAIL, text, end), text[start:end]
            key = _matched(_NAME, child, 0) + "".join(_LANGUAGE.findall(_start_tag(child)))
            parts.append(Part(text[at:start], "", child, "", trail, key))
            at = end + len(trail)
        is_text = not self.comment.sub("", text[at:]).lstrip().startswith("</")
        return None if is_text else Block(head, parts, text[at:])

    def opened_statement(self, statement: str) -> Block | None:
        return self.opened(statement)

    def closed(self, block: Block) -> str:
        return "".join([block.head, *(p.lead + p.name + p.value + p.trail for p in block.parts), block.tail])

    def after(self, scope: Scope, directive: str) -> Scope:
        return replace(scope, opening=scope.opening + directive) if directive.startswith("<!") else scope

    def inside(self, scope: Scope, opening: str, closing: str) -> Scope:
        return replace(scope, opening=scope.opening + opening, closing=closing)

    def triples(self, statement: str, scope: Scope) -> frozenset[Triple]:
        try:
            source = Source.of_text(scope.opening + statement + scope.closing, scope.base)
            return frozenset(rdfxml.read(source).triples)
        except MmsError as error:
            raise Inexpressible(error.detail) from error

    def subject(self, statement: str, scope: Scope) -> Term:
        """As it is written, which is enough to tell whether two statements have the same."""
        found = _IDENTITY.search(_start_tag(statement))
        return {"about": "", "ID": "#", "nodeID": BLANK}[found[1]] + found[3] if found else BLANK

    def may_describe(self, statement: str, scope: Scope, subjects: Set[Term]) -> bool:
        """An IRI may be relative or hold an entity, so only the last word of each is compared."""
        if BLANK in subjects and self.subject(statement, scope).startswith(BLANK):
            return True
        words = {_last_word(found[3]) for found in _IDENTITY.finditer(statement)}
        return "" in words or any(subject[:-1].endswith(tuple(words)) for subject in subjects)

    def respelled(self, text: str, source: Scope, target: Scope, names: Mapping[Term, Term]) -> str:
        """Only names that are written in full. What else has changed its meaning is written anew later."""
        return (
            _REFERENCE.sub(lambda f: f[1] + names.get(f"<{f[2]}>", f"<{f[2]}>")[1:-1], text)
            if names
            else text
        )

    def relabelled(self, text: str, labels: Mapping[Term, Term]) -> str:
        return _NODE_ID.sub(lambda f: f[1] + labels.get(BLANK + f[2], f[2]).removeprefix(BLANK), text)

    def labels(self, text: str) -> set[Term]:
        return {BLANK + found[2] for found in _NODE_ID.finditer(text)}

    def written(self, triples: Collection[Triple], scope: Scope, like: str) -> list[str]:
        try:
            text = document(triples, RDF_XML, {}).decode()
        except MmsError as error:
            raise Inexpressible(error.detail) from error
        indent = found[1] if (found := _INDENT.search(like)) else "    "
        root = next(piece for piece in self.pieces(text, Scope(scope.base)) if piece.kind is Kind.GROUP)
        texts = (piece.text.rstrip() + "\n" for piece in root.inner if piece.kind is Kind.STATEMENT)
        return [re.sub(r"\n\t\t(?=<)", f"\n{indent}", each) for each in texts]


def _children(text: str, at: int = 0) -> Iterator[tuple[int, int]]:
    """Where each element or directive begins and ends, up to the end of the element that `at` is in."""
    depth = start = 0
    for found in _MARKUP.finditer(text, at):
        if found["end"] and not depth:
            return
        if not depth:
            start = found.start()
        depth += bool(found["start"] and not found[0].endswith("/>")) - bool(found["end"])
        if not depth and found.lastgroup in ("directive", "start", "end"):
            yield start, found.end()


def _attributes(tag: str) -> Block:
    head = _matched(_NAME, tag, 0)
    parts, at = [], len(head)
    while found := _ATTRIBUTE.match(tag, at):
        parts.append(Part(found[1], found[2], found[4], "", "", found[3]))
        at = found.end()
    return Block(head, parts, tag[at:])


def _start_tag(text: str) -> str:
    return (found["start"] or "") if (found := _MARKUP.match(text)) else ""


def _last_word(name: str) -> str:
    return re.split(r"[;#/:]", name)[-1]


def _matched(pattern: re.Pattern[str], text: str, at: int) -> str:
    return found[0] if (found := pattern.match(text, at)) else ""
