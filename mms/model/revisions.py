"""The spelling of names such as `master~2` and `master@{2026-03-01}`: a start, and steps back from it."""

import re
from typing import NamedTuple

from mms.errors import BadId, BadInput
from mms.model.clock import now
from mms.model.times import moment_in, seconds_in

_FIRST_STEP = re.compile(r"[~^]|@\{|\Z")
_STEPS = re.compile(r"(?:@\{([^{}]{1,100})\})?((?:[~^][0-9]{0,18}+){0,100}+)")
_AGO = re.compile(r"(.*[a-z])[ .]ago")
_DOT_FOR_SPACE = re.compile(r"\.(?=[a-z])|(?<=[a-z])\.")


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
    return Steps(None if found[1] is None else _time(found[1].strip()), back)


def _time(text: str) -> int:
    if ago := _AGO.fullmatch("1d ago" if text == "yesterday" else text):
        seconds = seconds_in(_DOT_FOR_SPACE.sub(" ", ago[1]), "the time before `ago`")
        if not 0 <= seconds * 1000 <= now():
            raise BadInput(f"{text} is not a time since 1970")
        return now() - round(seconds * 1000)
    return moment_in(text, "what stands in @{}", is_end=True)
