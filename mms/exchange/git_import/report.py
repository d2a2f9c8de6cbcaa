"""What an import tells its user, while it runs and afterwards."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Result: TypeAlias = Literal["created", "fast-forward", "merge", "unchanged", "behind", "refused"]


@dataclass(frozen=True)
class PassedOver:
    """A revision of a file that could not be read."""

    git_commit: str
    path: str
    reason: str


@dataclass(frozen=True)
class RefOutcome:
    """What became of one of git's branches or tags."""

    kind: Literal["branch", "lock"]
    name: str
    git_name: str
    result: Result
    commit: str
    """The commit that stands for git's. The repo has it even if the result is `refused`."""
    reason: str = ""
    """Why it is `behind` or `refused`, and what to do."""


@dataclass
class Report:
    commits: int = 0
    """How many were new to the repo. This counts the merges too."""
    merges: int = 0
    left_out: int = 0
    """How many of git's commits were looked at, and changed no triple."""
    bytes_sent: int = 0
    refs: list[RefOutcome] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def refused(self) -> list[RefOutcome]:
        return [outcome for outcome in self.refs if outcome.result == "refused"]


class Listener:
    """Hears of an import while it runs. This one does nothing."""

    def progress(self, stage: str, done: int, total: int) -> None: ...

    def warn(self, text: str) -> None: ...


class Reporter(NamedTuple):
    report: Report
    listener: Listener

    def note(self, text: str) -> None:
        if text not in self.report.notes:
            self.report.notes.append(text)
            self.listener.warn(text)

    def pass_over(self, git_commit: str, path: str, reason: str) -> None:
        self.report.passed_over.append(PassedOver(git_commit, path, reason))
        self.listener.warn(f"passed over {path} in {git_commit[:8]}: {reason}")
