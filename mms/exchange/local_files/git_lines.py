"""git's own merge and diff of lines, and its markers."""

import difflib
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

_MOST_CONFLICTS = 127
"""Any higher status is a failure."""


class LineMerge(NamedTuple):
    data: bytes
    is_clean: bool


def merge_lines(versions: Sequence[bytes], marker_size: int) -> LineMerge | None:
    """Of base, ours and theirs. None if git is not installed, or takes the files for binary."""
    base, ours, theirs = versions
    with tempfile.TemporaryDirectory(prefix="mms-") as folder:
        files = {"ours": ours, "base": base, "theirs": theirs}
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        labels = [word for name in files for word in ("-L", name)]
        paths = [str(Path(folder, name)) for name in files]
        command = ["git", "merge-file", "--stdout", f"--marker-size={marker_size}", *labels, *paths]
        try:
            done = subprocess.run(command, capture_output=True, check=False)
        except FileNotFoundError:
            return None
    return LineMerge(done.stdout, not done.returncode) if 0 <= done.returncode <= _MOST_CONFLICTS else None


def compare_lines(old: bytes, new: bytes) -> list[str]:
    """The hunks of a unified diff. There are none if git is not installed."""
    with tempfile.TemporaryDirectory(prefix="mms-") as folder:
        Path(folder, "a").write_bytes(old)
        Path(folder, "b").write_bytes(new)
        command = ["git", "diff", "--no-index", "--no-ext-diff", "--no-color", f"{folder}/a", f"{folder}/b"]
        try:
            text = subprocess.run(command, capture_output=True, check=False).stdout.decode(errors="replace")
        except FileNotFoundError:
            return []
    if "\n@@" not in text:
        return ["The files differ, and are binary."] if text else []
    return [line.removesuffix("\r") for line in text[text.index("\n@@") + 1 : -1].split("\n")]


def with_markers(passages: Iterable[tuple[str, str]], size: int) -> str:
    """Each passage is given as ours and as theirs, and is marked if those differ."""
    pieces: list[str] = []
    for ours, theirs in passages:
        if ours != theirs:
            if pieces:
                pieces[-1] = _ended(pieces[-1])
            pieces.append(
                f"{'<' * size} ours\n{_ended(ours)}{'=' * size}\n{_ended(theirs)}{'>' * size} theirs\n"
            )
        elif ours:
            pieces.append(ours)
    return "".join(pieces)


def passages_by_line(ours: str, theirs: str) -> Iterator[tuple[str, str]]:
    one, other = ([f"{line}\n" for line in text.split("\n")[:-1]] for text in (ours, theirs))
    for _, start, end, other_start, other_end in difflib.SequenceMatcher(None, one, other).get_opcodes():
        yield "".join(one[start:end]), "".join(other[other_start:other_end])


def _ended(text: str) -> str:
    return text if not text or text.endswith("\n") else text + "\n"
