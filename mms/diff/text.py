"""A diff for the terminal. Colour only repeats what the signs say."""

from mms.diff.layout import Layout, Line, margin
from mms.diff.model import Diff
from mms.diff.wording import headline, notes

_BY_SIGN = {"+": "32", "-": "31"}
_BY_ROLE = {"name": "1", "quiet": "2", "added": "32", "removed": "31"}


def as_text(diff: Diff, *, has_colour: bool = False) -> str:
    """Empty if no triple has changed."""
    if not diff:
        return ""
    paragraphs = ([written(line, has_colour) for line in lines] for lines in Layout(diff).paragraphs())
    return "\n\n".join(map("\n".join, ([headline(diff), *notes(diff)], *paragraphs))) + "\n"


def written(line: Line, has_colour: bool) -> str:
    pieces = [(margin(line), "plain"), *line.spans]
    if not has_colour:
        return "".join(text for text, _ in pieces)
    if len(line.spans) == 1:
        pieces = [(margin(line) + line.spans[0].text, line.spans[0].role)]
    styled = (
        (text, ";".join(filter(None, (_BY_SIGN.get(line.sign), _BY_ROLE.get(role))))) for text, role in pieces
    )
    return "".join(f"\x1b[{codes}m{text}\x1b[0m" if codes and text else text for text, codes in styled)
