"""The spelling of names such as `master~2` and `master@{2026-03-01}`: a start, and steps back from it."""

import re
from typing import NamedTuple

from mms.errors import BadId
from mms.model.times import moment_in

_FIRST_STEP = re.compile(r"[~^]|@\{|\Z")
_STEPS = re.compile(r"(?:@\{([^{}]{1,100})\})?((?:[~^][0-9]{0,18}+){0,100}+)")


class Step(NamedTuple):
    mark: str
    """`~` goes back by first parents, and `^` chooses one parent."""
    number: int


class Steps(NamedTuple):
    time: int | None
    """When the branch was at the commit that the others start from."""
    back: list[Step]


def split_steps(name: str) -> tuple[str, str]:
    """The start, and the text of the steps. No id has one of their marks, so either may be empty."""
    found = _FIRST_STEP.search(name)
    assert found is not None, "the end matches"
    return name[: found.start()], name[found.start() :]


def has_steps(name: str) -> bool:
    return bool(split_steps(name)[1])


def read_steps(text: str) -> Steps:
    if (found := _STEPS.fullmatch(text)) is None:
        raise BadId(
            f"{text[:300]!r} cannot follow the name of a version",
            hint="Write it like master~2, master^2, master@{2026-03-01T12:00Z} or master@{2026-03-01}~1.",
        )
    back = [Step(mark, int(number or 1)) for mark, number in re.findall("([~^])([0-9]*)", found[2])]
    time = None if found[1] is None else moment_in(found[1].strip(), "what stands in @{}", is_end=True)
    return Steps(time, back)
