"""A pattern that has been read: how each engine spells it, and running it in this process."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import regex

from mms.rdf.regex.abilities import stale_in_java
from mms.rdf.regex.measures import matches_empty, shortest
from mms.rdf.regex.parser import read_tree
from mms.rdf.regex.spelling import spell
from mms.rdf.regex.tree import Flavour

_CACHED_LENGTH = 500


class Pattern:
    def __init__(self, text: str, flags: str) -> None:
        self._tree, self.groups = read_tree(text, flags)
        self._spellings: dict[Flavour, str | None] = {}
        self.is_literal = "q" in flags
        self.matches_empty = matches_empty(self._tree)
        """Whether it matches the empty string, which is the error FORX0003 in a replacement."""
        self.may_match_no_characters = shortest(self._tree) == 0
        """Also true of `\\b` and `(?=a)`, which do not match the empty string."""

    def spelt(self, flavour: Flavour) -> str | None:
        """For an engine that is given no flags. None if it cannot run this; Python's always can."""
        if flavour not in self._spellings:
            self._spellings[flavour] = spell(self._tree, flavour)
        return self._spellings[flavour]

    def can_replace_on(self, flavour: Flavour, parts: Sequence[str | int]) -> bool:
        """Whether that engine's store gives the same text as `replace`."""
        if flavour == "python":
            return True
        # Oxigraph and Jena each leave some matches of no characters unreplaced.
        if self.may_match_no_characters or self.spelt(flavour) is None:
            return False
        return flavour == "rust" or stale_in_java(self._tree).isdisjoint(parts)

    def search(self, text: str, timeout: float) -> bool:
        """Lets other threads run, and raises TimeoutError after `timeout` seconds."""
        return self._compiled.search(text, concurrent=True, timeout=_remaining(timeout)) is not None

    def replace(self, text: str, parts: Sequence[str | int], timeout: float) -> str:
        """Lets other threads run, and raises TimeoutError after `timeout` seconds."""
        template = "".join(
            rf"\g<{part}>" if isinstance(part, int) else part.replace("\\", "\\\\") for part in parts
        )
        replaced: str = self._compiled.sub(template, text, concurrent=True, timeout=_remaining(timeout))
        return replaced

    @cached_property
    def _compiled(self) -> "regex.Pattern[str]":
        return regex.compile(self.spelt("python"), cache_pattern=False)


def _remaining(timeout: float) -> float:
    # To the engine, a negative time is no limit.
    if timeout <= 0:
        raise TimeoutError("no time is left to match the pattern")
    return timeout


_short_pattern = lru_cache(maxsize=256)(Pattern)
_long_pattern = lru_cache(maxsize=8)(Pattern)


def parse_pattern(text: str, flags: str) -> Pattern:
    """Raises BadPattern."""
    return (_short_pattern if len(text) + len(flags) <= _CACHED_LENGTH else _long_pattern)(text, flags)
