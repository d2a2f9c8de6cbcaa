"""JSON-LD as objects and arrays. What a member means depends on contexts, so it has no statements."""

import re

from mms.exchange.local_files.syntaxes.interface import Block, Nesting, Part

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TOKEN = re.compile(rf"{_STRING}|[\[\]{{}},]|[^\s\[\]{{}},\"]++")
_NAME = re.compile(rf"({_STRING})\s*+:\s*+")
_ID = re.compile(rf'"@?id"\s*+:\s*+({_STRING})')


class Json(Nesting):
    comment = re.compile("(?!)")
    has_unique_keys = True

    def essence(self, text: str) -> str:
        return "".join(_TOKEN.findall(text))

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
        return Block(head, parts, text[at:])

    def closed(self, block: Block) -> str:
        return block.head + ",".join(part.lead + part.name + part.value for part in block.parts) + block.tail


def _part(member: str) -> Part:
    """An item of an array is known by the first id in it."""
    lead = member[: len(member) - len(member.lstrip())]
    if named := _NAME.match(member, len(lead)):
        return Part(lead, named[0], member[named.end() :], "", "", named[1])
    id_ = _ID.search(member)
    return Part(lead, "", member[len(lead) :], "", "", id_[1] if id_ else "")
