"""The service places an error in the text that it got. The user wants its place in the text as written."""

import re

from mms.errors import MmsError

_POSITION = re.compile(r"line (\d+), column (\d+): ")


def position_of(error: MmsError) -> tuple[int, int] | None:
    """From the detail, since only errors of syntax also have it as facts."""
    return (int(found[1]), int(found[2])) if (found := _POSITION.match(error.detail)) else None


def move(error: MmsError, line: int, column: int, remark: str = "") -> None:
    error.detail = f"line {line}, column {column}: {error.detail.partition(': ')[2]}{remark}"
    error.args = (error.detail,)
    if "line" in error.facts:
        error.facts |= (position := {"line": line, "column": column})
        vars(error).update(position)
