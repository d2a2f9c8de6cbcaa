"""The branch graph beside a log."""

from collections.abc import Sequence


class Lanes:
    """Give it each commit, newest first. Each lane is waiting for one commit."""

    def __init__(self) -> None:
        self._waiting: list[str | None] = []

    def rows(self, id_: str, parents: Sequence[str]) -> tuple[str | None, str, str | None]:
        """What is drawn above the commit's line, on it, and below it."""
        own, *joining = [n for n, waiting in enumerate(self._waiting) if waiting == id_] or [self._free(id_)]
        above = self._bend(own, dict.fromkeys(joining, "╯")) if joining else None
        for lane in joining:
            self._waiting[lane] = None
        marks = ("●" if n == own else "│" if waiting else " " for n, waiting in enumerate(self._waiting))
        line, below = " ".join(marks).rstrip(), None
        self._waiting[own] = parents[0] if parents else None
        if len(parents) > 1:
            below = self._bend(own, {self._free(parents[1], after=own): "╮"})
        return above, line, below

    def _free(self, id_: str, after: int = -1) -> int:
        if None not in self._waiting[after + 1 :]:
            self._waiting.append(None)
        self._waiting[lane := self._waiting.index(None, after + 1)] = id_
        return lane

    def _bend(self, start: int, ends: dict[int, str]) -> str:
        text, last = "", max(ends)
        for lane, waiting in enumerate(self._waiting):
            is_crossed = start <= lane < last
            straight = "┼" if is_crossed and waiting else "│" if waiting else "─" if is_crossed else " "
            end = "┴" if is_crossed and lane in ends else ends.get(lane)
            text += ("├" if lane == start else end or straight) + ("─" if is_crossed else " ")
        return text.rstrip()
