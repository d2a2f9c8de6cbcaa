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
    matched,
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
_END_TAG = re.compile(r"</[^\s>]+(?=\s*>(?:\s|<!--.*-->)*\Z)")
_ATTRIBUTE = re.compile(rf"(\s+) (([^\s=]+)\s*=\s*) ({_QUOTED})", re.VERBOSE)
_TRAIL = re.compile(r"(?:[ \t]*+<!--(?:(?!-->).)*+-->)*+")
_REST_OF_LINE = re.compile(rf"{_TRAIL.pattern}[ \t]*+\r?\n|")
_BETWEEN_TAGS = re.compile(r"(?<=>)\s+(?=<)")
_LANGUAGE = re.compile(r"""\sxml:lang\s*=\s*["']([^"']*)""")
_NODE_ID = re.compile(r"""(:nodeID\s*=\s*["'])([^"']+)""")
_IDENTITY = re.compile(r"""\s[\w.-]+:(about|ID|nodeID)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_REFERENCE = re.compile(r"""(:(?:about|resource|datatype)\s*=\s*["'])([^"']+)""")
_ENTITY = re.compile(rf"<!ENTITY\s+([^\s%]+)\s+({_QUOTED})", re.VERBOSE)
_INDENT = re.compile(r"\n([ \t]+)<")


class RdfXml(Syntax):
    comment = re.compile(_COMMENT, re.DOTALL)
    has_root = True
    head_says_something = True

    def pieces(self, text: str, scope: Scope) -> list[Piece]:
        pieces: list[Piece] = []
        at = 0
        for kind, start, end in _top_level(text):
            free, lead = self.free_comments(text[at:start], scope)
            at = end + len(matched(_REST_OF_LINE, text, end))
            own = text[start:at]
            key = self.subject(own, scope) if kind is Kind.STATEMENT else matched(_NAME, own, 0)
            pieces += [*free, Piece(kind, lead, own, key, scope)]
            if kind is not Kind.STATEMENT:
                scope = self.after(scope, own)
        return pieces + self.free_comments(text[at:], scope, is_last=True)[0]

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
            trail, child = matched(_TRAIL, text, end), text[start:end]
            key = matched(_NAME, child, 0) + "".join(_LANGUAGE.findall(_start_tag(child)))
            parts.append(Part(text[at:start], "", child, "", trail, key))
            at = end + len(trail)
        is_text = not self.comment.sub("", text[at:]).lstrip().startswith("</")
        return None if is_text else Block(head, parts, text[at:])

    def opened_statement(self, statement: str) -> Block | None:
        return self.opened(statement)

    def closed(self, block: Block) -> str:
        tail = _END_TAG.sub(lambda _: f"</{matched(_NAME, block.head, 0)[1:]}", block.tail, count=1)
        return "".join([block.head, *(p.lead + p.name + p.value + p.trail for p in block.parts), tail])

    def after(self, scope: Scope, directive: str) -> Scope:
        """Among the prefixes are the entities, as `&name;`."""
        if directive.startswith(("<?", "</")):
            return scope
        if directive.startswith("<!"):
            declared, closing = {f"&{name};": value[1:-1] for name, value in _ENTITY.findall(directive)}, ""
        else:
            attributes = (part for part in _attributes(directive).parts if part.key.startswith("xmlns"))
            declared = {part.key[len("xmlns:") :]: _expanded(part.value[1:-1], scope) for part in attributes}
            closing = f"</{matched(_NAME, directive, 0)[1:]}>"
        prefixes = {**scope.prefixes, **declared}
        return replace(scope, prefixes=prefixes, opening=scope.opening + directive, closing=closing)

    def triples(self, statement: str, scope: Scope) -> frozenset[Triple]:
        try:
            source = Source.of_text(scope.opening + statement + scope.closing, scope.base)
            return frozenset(rdfxml.read(source).triples)
        except MmsError as error:
            raise Inexpressible(error.detail) from error

    def subject(self, statement: str, scope: Scope) -> Term:
        """A relative IRI stays so, which is enough to tell whether two statements have one subject."""
        if not (found := _IDENTITY.search(_start_tag(statement))):
            return BLANK
        name = _expanded(found[3], scope)
        return {"about": f"<{name}>", "ID": f"<#{name}>", "nodeID": BLANK + name}[found[1]]

    def may_describe(self, statement: str, scope: Scope, subjects: Set[Term]) -> bool:
        """An IRI may be relative or hold an entity, so only the last word of each is compared."""
        if BLANK in subjects and self.subject(statement, scope).startswith(BLANK):
            return True
        words = {_last_word(found[3]) for found in _IDENTITY.finditer(statement)}
        return "" in words or any(subject[:-1].endswith(tuple(words)) for subject in subjects)

    def respelled(self, text: str, source: Scope, target: Scope, names: Mapping[Term, Term]) -> str:
        for name, value in sorted(source.prefixes.items() - target.prefixes.items()):
            text = (_without_entity if name.startswith("&") else _without_prefix)(text, name, value, target)
        return _REFERENCE.sub(lambda f: f[1] + _renamed(f[2], names, target), text) if names else text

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
        texts = (text[start:end] + "\n" for kind, start, end in _top_level(text) if kind is Kind.STATEMENT)
        return [re.sub(r"\n\t\t(?=<)", f"\n{indent}", each) for each in texts]


def _top_level(text: str) -> Iterator[tuple[Kind, int, int]]:
    """A file without rdf:RDF is one statement."""
    for start, end in _children(text):
        tag = _start_tag(text[start:end])
        if not matched(_NAME, tag, 0).endswith((":RDF", "<RDF")) or tag.endswith("/>"):
            yield Kind.STATEMENT if tag else Kind.DIRECTIVE, start, end
            continue
        yield Kind.OPENING, start, start + len(tag)
        yield from (
            (Kind.STATEMENT, *span) for span in _children(text, start + len(tag)) if text[span[0] + 1] != "?"
        )
        yield Kind.CLOSING, text.rindex("</", start, end), end


def _expanded(text: str, scope: Scope) -> str:
    return re.sub(r"&[^\s&;]+;", lambda found: scope.prefixes.get(found[0], found[0]), text)


def _renamed(reference: str, names: Mapping[Term, Term], scope: Scope) -> str:
    if not (name := names.get(f"<{_expanded(reference, scope)}>")):
        return reference
    entity, iri = reference[: reference.find(";") + 1], name[1:-1].replace("&", "&amp;")
    start = scope.prefixes.get(entity) if entity else None
    return entity + iri.removeprefix(start) if start and iri.startswith(start) else iri


def _without_entity(text: str, entity: str, value: str, scope: Scope) -> str:
    others = (name for name, each in scope.prefixes.items() if each == value and name.startswith("&"))
    return text.replace(entity, next(others, value))


def _without_prefix(text: str, prefix: str, namespace: str, scope: Scope) -> str:
    """With another prefix for the namespace, or else with a declaration in each tag that needs it."""
    declaration, start = (f"xmlns:{prefix}", f"{re.escape(prefix)}:") if prefix else ("xmlns", "")
    use = re.compile(rf"(\A</?|\s(?=[\w.-]+:[\w.-]+\s*=)){start}(?=[\w.-]+[\s/>=])")
    others = (name for name, each in scope.prefixes.items() if each == namespace and name[:1] not in "&")
    other = next(others, None)

    def respelled(found: re.Match[str]) -> str:
        tag = found[0]
        if found.lastgroup not in ("start", "end") or not use.search(tag):
            return tag
        if other:
            return use.sub(rf"\g<1>{other}:", tag)
        if found["end"] or any(part.key == declaration for part in _attributes(tag).parts):
            return tag
        name = matched(_NAME, tag, 0)
        return f'{name} {declaration}="{namespace}"{tag[len(name) :]}'

    return _MARKUP.sub(respelled, text) if not prefix or f"{prefix}:" in text else text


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
    head = matched(_NAME, tag, 0)
    parts, at = [], len(head)
    while found := _ATTRIBUTE.match(tag, at):
        parts.append(Part(found[1], found[2], found[4], "", "", found[3]))
        at = found.end()
    return Block(head, parts, tag[at:], has_unique_keys=True)


def _start_tag(text: str) -> str:
    return (found["start"] or "") if (found := _MARKUP.match(text)) else ""


def _last_word(name: str) -> str:
    return re.split(r"[;#/:]", name)[-1]
