"""The author, time, message and description that a git commit gets here."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from mms.exchange.git import GitCommit
from mms.model.access import user_iri
from mms.model.clock import after
from mms.model.commit import LONGEST_MESSAGE
from mms.rdf.terms import literal

_DCT = "http://purl.org/dc/terms/"
_LEEWAY_SECONDS = 86_400
_CUT = "\n[cut short]"


def author_of(commit: GitCommit) -> str:
    """Relative to the service's root."""
    return user_iri("", commit.author or commit.email or "unknown")


def time_of(commit: GitCommit, parents: Iterable[int]) -> int:
    """The author's, but after its parents', which the log relies on.

    A time in the future is not believed, since every later commit would have to come after it.
    """
    believed = [t * 1000 for t in (commit.authored, commit.committed) if t * 1000 <= after(_LEEWAY_SECONDS)]
    return max([*believed[:1], 0, *(parent + 1 for parent in parents)])


def message_of(commit: GitCommit, time: int, included: Sequence[str]) -> str:
    """Git's, with a trailer for whatever would otherwise mislead its reader."""
    trailers = [f"Git-Date: {_true_time(commit)}"] if time // 1000 != commit.authored else []
    trailers += [f"Git-Includes: {unread}, which could not be read" for unread in included]
    ending = (
        "".join(f"\n{trailer}" for trailer in ["", *trailers])[: LONGEST_MESSAGE // 2] if trailers else ""
    )
    text, room = commit.message.rstrip(), LONGEST_MESSAGE - len(ending)
    return (text if len(text) <= room else text[: room - len(_CUT)] + _CUT) + ending


def description_of(commit: GitCommit) -> list[str]:
    facts = {
        "identifier": commit.id,
        "creator": f"{commit.author} <{commit.email}>",
        "date": _true_time(commit),
    }
    return [f"<{_DCT}{name}> {literal(text)}" for name, text in facts.items()]


def _true_time(commit: GitCommit) -> str:
    try:
        return datetime.fromtimestamp(commit.authored, UTC).isoformat().replace("+00:00", "Z")
    except (ValueError, OverflowError, OSError):
        return f"@{commit.authored}"
