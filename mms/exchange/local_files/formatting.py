"""A file as `mms export --pretty` would write it, with each of its comments beside what it was about."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from mms.errors import BadInput
from mms.exchange.local_files.contents import BLANK, Content
from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.relative_iris import NOWHERE, is_relative, with_relative_iris
from mms.exchange.local_files.syntaxes import comments_in
from mms.exchange.local_files.syntaxes.interface import Block, Kind, Part, Piece, Scope
from mms.exchange.local_files.syntaxes.turtle import Turtle
from mms.exchange.local_files.text_merge.alignment import Rule, paired
from mms.rdf.pretty import pretty
from mms.rdf.reading.formats import Family

_TURTLE = Turtle()
_INDENT = "    "
_SAME_PART: list[Rule[Part]] = [
    Rule(lambda part: (part.key, _TURTLE.essence(part.value))),
    Rule(lambda part: _TURTLE.essence(part.value)),
    Rule(lambda part: part.key, lambda part: part.value),
]


def formatted(file: RdfFile, name: str) -> str:
    """Turtle, or TriG if there are named graphs. The comments of RDF/XML all go to the top."""
    text = with_relative_iris("".join(pretty(file.triples, file.prefixes)))
    comments = comments_in(file)
    if file.family is Family.TURTLE:
        old = _TURTLE.pieces(file.text, Scope(NOWHERE))
        text = _declared_base(old, file) + text
        text = _Carrier(old, text).text() if comments else text
    elif comments:
        lines = (line.strip() for comment in comments for line in comment[4:-3].strip().splitlines())
        text = "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n" + text
    result = RdfFile.read(text.encode(), name)
    keeps_comments = file.family is not Family.TURTLE or Counter(comments_in(result)) == Counter(comments)
    if not keeps_comments or Content(result.triples) != Content(file.triples):
        raise BadInput(f"{name} cannot be formatted without a loss", hint="It was not changed.")
    return text


def reformatted(data: bytes, name: str) -> bytes | None:
    """In the file's own encoding and line ends. None if it is formatted already."""
    file = RdfFile.read(data, name)
    if file.family not in (Family.TURTLE, None) or name.lower().endswith((".nt", ".nq")):
        hint = "Without --in-place and --check, it is written as Turtle or TriG to another file."
        raise BadInput(f"{name} is neither Turtle nor TriG", hint=hint)
    result = file.saving._replace(ends_in_line_end=True).encoded(formatted(file, name))
    return None if result == data else result


def _declared_base(pieces: Sequence[Piece], file: RdfFile) -> str:
    """IRIs are written without its help, but tools such as Protégé read it."""
    bases = [_TURTLE.after(piece.scope, piece.text).base for piece in pieces if piece.key == "@base"]
    is_kept = len(bases) == 1 and not any(map(is_relative, (*bases, *file.prefixes.values(), *file.triples)))
    return f"@base <{bases[0]}> .\n" if is_kept else ""


@dataclass
class _Commented:
    """A piece of the formatted text, with the comments that it has been given."""

    text: str
    paragraphs: list[list[str]] = field(default_factory=list)
    above: list[str] = field(default_factory=list)


class _Carrier:
    """A comment whose statement is not one any more, as that of a blank node now nested, joins the next."""

    def __init__(self, old: Sequence[Piece], text: str) -> None:
        self._new = _TURTLE.pieces(text, Scope(NOWHERE))
        self._commented = {piece: _Commented(piece.text) for piece in self._new}
        self._heading: list[list[str]] = []
        self._waiting: list[list[str]] = []
        successors: defaultdict[Hashable, list[Piece]] = defaultdict(list)
        for piece in self._new:
            successors[_identity(piece)].append(piece)
        is_at_top = True
        for piece in old:
            above = _TURTLE.comments(piece.lead)
            if is_at_top and piece.kind is Kind.DIRECTIVE and above:
                self._heading.append(above)
                above = []
            if piece.kind is Kind.COMMENT:
                if comments := _TURTLE.comments(piece.text):
                    (self._heading if is_at_top else self._waiting).append(comments)
                continue
            is_at_top = False
            found = successors[_identity(piece)]
            self._carry(piece, above, (found.pop(0) if len(found) > 1 else found[0]) if found else None)

    def text(self) -> str:
        heading, ending = ([_lines(p, "") for p in found] for found in (self._heading, self._waiting))
        body = "".join(self._written()).lstrip("\n")
        return "\n".join(filter(None, [*heading, body, *ending]))

    def _carry(self, old: Piece, above: list[str], new: Piece | None) -> None:
        if new is None:
            if comments := above + _TURTLE.comments(old.text):
                self._waiting.append(comments)
            return
        target = self._commented[new]
        left = Counter(_TURTLE.comments(old.text) + _TURTLE.comments(target.text))
        if old.kind is Kind.STATEMENT and _TURTLE.comments(old.text):
            source = _TURTLE.opened_statement(_TURTLE.respelled(old.text, old.scope, new.scope, {}))
            block = _TURTLE.opened_statement(target.text)
            if source and block:
                target.text = _TURTLE.closed(_with_comments(source, block, _indent(new.lead) + _INDENT))
        elif old.kind is Kind.DIRECTIVE and left.total() == 1 and not _TURTLE.comments(target.text):
            target.text = f"{target.text.rstrip()}  {min(left)}\n"
        left -= Counter(_TURTLE.comments(target.text))
        target.paragraphs += self._waiting
        target.above += [*above, *left.elements()]
        self._waiting = []

    def _written(self) -> Iterator[str]:
        for piece in self._new:
            found, indent = self._commented[piece], _indent(piece.lead)
            blank_lines = piece.lead.removesuffix(indent) or "\n" * bool(found.paragraphs)
            paragraphs = "".join(_lines(paragraph, indent) + "\n" for paragraph in found.paragraphs)
            yield blank_lines + paragraphs + _lines(found.above, indent) + indent + found.text


def _identity(piece: Piece) -> Hashable:
    graph = piece.scope.graph if not (piece.scope.graph or "").startswith(BLANK) else BLANK
    if piece.kind is Kind.STATEMENT and piece.key == BLANK:
        return graph, frozenset(Content(_TURTLE.triples(piece.text, piece.scope)).facts)
    # Labels are not kept, so the same label may be another node's.
    return (graph, piece.kind, piece.key) if not piece.key.startswith(BLANK) else piece


def _with_comments(source: Block, block: Block, indent: str) -> Block:
    """Those above a value, after it on its line, and likewise inside it."""
    parts = list(block.parts)
    for index, origin in paired(source.parts, parts, _SAME_PART).items():
        old, part = source.parts[origin], parts[index]
        gap = part.lead if part.joint is None else part.joint
        own_indent = _indent(gap) if "\n" in gap else indent + _INDENT * (part.joint is not None)
        if above := _TURTLE.comments(old.lead + (old.joint or "")):
            gap = f"\n{_lines(above, own_indent)}{own_indent}"
            part = part._replace(lead=gap) if part.joint is None else part._replace(joint=gap)
        # The comment of a last value may stand before its statement's dot, or after it.
        trailing = _TURTLE.comments(old.trail + "\n" + old.mark)
        if trailing and not part.trail:
            part = part._replace(trail=f"  {trailing[0]}")
        if _TURTLE.comments(old.value):
            inner, value = _TURTLE.opened(old.value), _TURTLE.opened(part.value)
            if inner and value:
                part = part._replace(value=_TURTLE.closed(_with_comments(inner, value, own_indent + _INDENT)))
        parts[index] = part
    return block._replace(parts=parts)


def _indent(gap: str) -> str:
    return gap.rpartition("\n")[2]


def _lines(comments: Sequence[str], indent: str) -> str:
    return "".join(f"{indent}{comment}\n" for comment in comments)
