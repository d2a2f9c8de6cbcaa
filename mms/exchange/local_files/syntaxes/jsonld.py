"""JSON-LD as objects and arrays. What a member means depends on contexts, so it has no statements."""

import re
from collections.abc import Mapping

from mms.exchange.local_files.syntaxes.interface import Block, Nesting, Part
from mms.rdf.terms import Term

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TOKEN = re.compile(rf"{_STRING}|[\[\]{{}},]|[^\s\[\]{{}},\"]++")
_NAME = re.compile(rf"({_STRING})\s*+:\s*+")
_LABEL = re.compile(r'(?<=")_:[^"\\\s]++(?=")')
_ID = re.compile(rf'"@?id"\s*+:\s*+({_STRING})')


class Json(Nesting):
    comment = re.compile("(?!)")

    def essence(self, text: str) -> str:
        return "".join(_TOKEN.findall(text))

    def labels(self, text: str) -> set[Term]:
        return set(_LABEL.findall(text))

    def relabelled(self, text: str, labels: Mapping[Term, Term]) -> str:
        return _LABEL.sub(lambda found: labels.get(found[0], found[0]), text)

    def as_one(self, ours: str, theirs: str) -> str:
        items = (value[1:-1].strip() if value.startswith("[") else value for value in (ours, theirs))
        return f"[{', '.join(filter(None, items))}]"

    def opened(self, text: str) -> Block | None:
        at = len(text) - len(text.lstrip()) + 1
        if text[at - 1 : at] not in ("{", "["):
            return None
        head, parts, depth = text[:at], [], 0
        for token in _TOKEN.finditer(text, at):
            depth += (token[0] in "[{") - (token[0] in "]}")
            if depth < 0 or (not depth and token[0] == ","):
                member = text[at : token.start()]
                if member.strip():
                    parts.append(_part(member.rstrip()))
                at = token.end() if depth == 0 else at + len(member.rstrip())
            if depth < 0:
                break
        return Block(head, parts, text[at:], has_unique_keys=True)

    def closed(self, block: Block) -> str:
        return block.head + ",".join(part.lead + part.name + part.value for part in block.parts) + block.tail


def _part(member: str) -> Part:
    """An item of an array is known by the first id in it."""
    lead = member[: len(member) - len(member.lstrip())]
    if named := _NAME.match(member, len(lead)):
        return Part(lead, named[0], member[named.end() :], "", "", named[1])
    id_ = _ID.search(member)
    return Part(lead, "", member[len(lead) :], "", "", id_[1] if id_ else "")
