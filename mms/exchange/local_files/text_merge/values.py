"""Two edits of one statement or value as one text. Whether that says the right thing is seen later."""

from collections.abc import Iterator, Sequence

from mms.exchange.local_files.syntaxes.interface import Block, Nesting, Part
from mms.exchange.local_files.text_merge.alignment import Rule, Side, Versions, aligned, three_way, united


class ValueMerge:
    def __init__(self, syntax: Nesting, prefer: Side | None = None) -> None:
        """Of two edits that clash, the text has the preferred one, or else both where both can stand."""
        self._syntax, self._prefer = syntax, prefer

    def value(self, base: str | None, ours: str, theirs: str) -> str | None:
        """None if the edits clash and the value has no parts."""
        if base in (ours, theirs) or ours == theirs:
            return theirs if ours == base else ours
        old, one, other = (self._syntax.opened(text) if text else None for text in (base, ours, theirs))
        if one and other and (block := self.block(old, one, other)):
            return self._syntax.closed(block)
        return self.by_essence(base, ours, theirs)

    def by_essence(self, base: str | None, ours: str, theirs: str) -> str | None:
        """The text of the one side that changed more than comments and layout."""
        old, one, other = (text and self._syntax.essence(text) for text in (base, ours, theirs))
        return ours if other in (old, one) else theirs if one == old else None

    def chosen(self, ours: str, theirs: str) -> str:
        return theirs if self._prefer == "theirs" else ours

    def block(
        self, base: Block | None, ours: Block, theirs: Block, *, is_statement: bool = False
    ) -> Block | None:
        """None if they are of different kinds, such as a list and a blank node."""
        head = self._head(base.head if base else None, ours.head, theirs.head)
        # What both sides have added is laid out as ours is.
        base = base or theirs._replace(parts=())
        if head is None and not is_statement:
            return None
        is_unique = ours.has_unique_keys
        parts = aligned(
            base.parts, ours.parts, theirs.parts, *self._rules(is_statement, is_unique), _continues
        )
        # The end of a block goes with the punctuation of its last part.
        end = theirs if (ours.ending, ours.tail) == (base.ending, base.tail) else ours
        return Block(
            head or self.chosen(ours.head, theirs.head),
            [part for versions in parts for part in self._parts(versions, is_statement, is_unique)],
            end.tail,
            three_way(base.gap, ours.gap, theirs.gap),
            end.ending,
        )

    def gap(self, base: str, ours: str, theirs: str) -> str:
        """White space and comments. If both sides rewrote one comment, both wordings stay."""
        if base in (ours, theirs) or ours == theirs:
            return three_way(base, ours, theirs)
        old, one, other = (list(self._comments(gap)) for gap in (base, ours, theirs))
        words = [[comment.strip() for comment in comments] for comments in (old, one, other)]
        if words[2] in words[:2]:
            return ours
        if words[1] == words[0]:
            return theirs
        if not (kept := united(old, one, other)):
            return self._syntax.comment.split(ours)[-1] if "\n" in base else ""
        model = ours if one else theirs
        start, end = _space_before(model), self._syntax.comment.split(model)[-1]
        next_line = "\n" + start.rpartition("\n")[2]
        others = (c if "\n" in _space_before(c) else next_line + c.lstrip() for c in kept[1:])
        return start + kept[0].lstrip() + "".join(others) + end

    def _comments(self, gap: str) -> Iterator[str]:
        """Each with the white space before it."""
        at = 0
        for comment in self._syntax.comment.finditer(gap):
            yield gap[at : comment.end()]
            at = comment.end()

    def _head(self, base: str | None, ours: str, theirs: str) -> str | None:
        merged = self.value(base, ours, theirs)
        return merged if merged and len({head[-1] for head in (ours, theirs)} & set("[({")) < 2 else None

    def _rules(
        self, is_statement: bool, is_unique: bool
    ) -> tuple[Sequence[Rule[Part]], Sequence[Rule[Part]]]:
        essence = self._syntax.essence
        same: list[Rule[Part]] = [
            Rule(lambda part: (part.key, part.value)),
            Rule(lambda part: (part.key, essence(part.value))),
        ]
        edited: list[Rule[Part]] = [
            Rule(lambda part: part.key, lambda part: part.value),
            Rule(lambda part: None if is_unique else essence(part.value)),
        ]

        def rival(part: Part) -> str | None:
            """Whether two new values of a statement's property exclude each other is for the graph to say."""
            may_clash = self._prefer and not is_statement and not self._syntax.opened(part.value)
            return (part.key or None) if may_clash or is_unique else None

        return [*same, *edited], [*same, Rule(rival)]

    def _parts(self, versions: Versions[Part], is_statement: bool, is_unique: bool) -> list[Part]:
        base, ours, theirs = versions
        if ours and theirs:
            return self._edited_by_both(base, ours, theirs, is_unique)
        if base is None:
            return [versions.any]
        kept = ours or theirs
        if kept is None or self._syntax.essence(kept.value) == self._syntax.essence(base.value):
            return []
        # What is still wanted of a statement's values comes back in the correction, also if it has moved.
        is_wanted = not is_statement and self._prefer in (None, "ours" if ours else "theirs")
        return [kept] if is_wanted else []

    def _edited_by_both(self, base: Part | None, ours: Part, theirs: Part, is_unique: bool) -> list[Part]:
        if base in (ours, theirs):
            return [theirs if ours == base else ours]
        value = self.value(base and base.value, ours.value, theirs.value)
        if value is None and self._prefer:
            return [theirs if self._prefer == "theirs" else ours]
        if value is None and not (is_unique and ours.name):
            return [ours, theirs]
        value = value or self._syntax.as_one(ours.value, theirs.value)
        base = base or theirs._replace(lead="", trail="")
        named = theirs if (ours.name, ours.key) == (base.name, base.key) else ours
        joint = three_way(base.joint, ours.joint, theirs.joint)
        if ours.joint is not None and theirs.joint is not None:
            joint = self.gap(base.joint or "", ours.joint, theirs.joint)
        lead, trail = (
            self.gap(base.lead, ours.lead, theirs.lead),
            self.gap(base.trail, ours.trail, theirs.trail),
        )
        mark = three_way(base.mark, ours.mark, theirs.mark)
        return [Part(lead, named.name, value, mark, trail, named.key, joint)]


def _space_before(text: str) -> str:
    return text[: len(text) - len(text.lstrip())]


def _continues(theirs: Part, ours: Part) -> bool:
    """One more value of a property stays with the others."""
    return theirs.joint is not None and ours.joint is None
