"""What an import tells its user."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mms.errors import MmsError, Unavailable


class Report:
    def __init__(self, say: Callable[[str], None]) -> None:
        self.say = say
        self.counts: Counter[str] = Counter()
        self.failures = 0

    def note(self, text: str) -> None:
        self.say(f"Note: {text}")

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """One resource that cannot be imported does not stop the others."""
        try:
            yield
        except Unavailable:
            raise
        except (MmsError, ValueError) as error:
            self.failures += 1
            self.say(f"Not imported: {what}: {error}")
