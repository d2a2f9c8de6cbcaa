"""A diff for the comment of a pull request.

All that comes from a model stands in one fenced block. There no host reads it as markup, a link or a mention.
"""

import re
from collections.abc import Iterator
from textwrap import wrap

from mms.diff.layout import WIDTH, Layout, Line, margin
from mms.diff.model import Diff
from mms.diff.wording import counted, headline, notes

MOST_BYTES = 60_000
"""GitHub takes 65,536 characters in a comment, and the caller may add some of their own."""

_MOST_OPEN_LINES = 60
_LONGEST_LINE = 2_000
_FRAME_BYTES = 1_000
_BACKTICKS = re.compile("`{3,}")
_LONGEST_FENCE = 20


def as_markdown(diff: Diff) -> str:
    """At most MOST_BYTES. It says how much it had to leave out."""
    rows: list[str] = []
    room, left_out = MOST_BYTES - _FRAME_BYTES, 0
    for paragraph in Layout(diff).paragraphs():
        for n, line in enumerate(paragraph):
            found = [] if left_out else [*[""] * (bool(rows) and not n), *_rows(line)]
            room -= sum(len(row.encode()) + 1 for row in found)
            if room < 0:
                left_out += 1
            else:
                rows += found
    parts = [f"**{headline(diff)}**", *notes(diff)]
    if rows:
        body = "\n".join(rows)
        # No row is nothing but backticks, so none could close the block. Not every renderer knows that rule.
        fence = "`" * min(max(map(len, _BACKTICKS.findall(body)), default=2) + 1, _LONGEST_FENCE)
        block = f"{fence}diff\n{body}\n{fence}"
        is_long = len(rows) > _MOST_OPEN_LINES
        parts.append(
            f"<details><summary>Show the changes</summary>\n\n{block}\n\n</details>" if is_long else block
        )
    if left_out:
        parts.append(f"A comment has no room for {counted(left_out, 'more line')}. The text form has them.")
    return "\n\n".join(parts) + "\n"


def _rows(line: Line) -> Iterator[str]:
    """Wrapped, since a block would scroll sideways. The signs are those that hosts give a colour to."""
    text = "".join(span.text for span in line.spans)
    if len(text) > _LONGEST_LINE:
        text = f"{text[:_LONGEST_LINE]}… ({counted(len(text) - _LONGEST_LINE, 'more character')})"
    if not line.depth:
        yield margin(line) + text if line.sign != " " else f"@@ {text} @@"
        return
    start = margin(line).replace("~", "!")
    for n, row in enumerate(
        wrap(text, max(WIDTH - len(start), 40), break_long_words=False, break_on_hyphens=False)
    ):
        yield start + "    " * bool(n) + row
