"""Makes `mms` the diff and merge driver for the RDF files of a git repository, and undoes that."""

import codecs
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from mms.atomic_files import replacing
from mms.errors import BadInput, NotInstalled

EXTENSIONS = ("ttl", "trig", "nt", "nq", "owl", "rdf", "jsonld")

_DRIVER = "mms"
_ATTRIBUTES = f"diff={_DRIVER} merge={_DRIVER}".encode()
_HEADING = b"# RDF files are compared and merged by mms, in each clone where `mms git setup` has been run."


class Setup(NamedTuple):
    attributes: Path
    has_new_attributes: bool
    overruled: list[str]
    """The files and patterns for which the repository has chosen another driver. That choice stands."""


def set_up(folder: Path) -> Setup:
    """`folder` is anywhere in a work tree."""
    top = _top(folder)
    path, bom, lines = _attributes(top)
    files = [name for name in _listed(top) if _extension(name).lower() in EXTENSIONS]
    patterns = [f"*.{extension}" for extension in dict.fromkeys([*EXTENSIONS, *map(_extension, files)])]
    present = {line.split()[0] for line in lines if _is_ours(line)}
    wanted = [b"%s %s" % (name, _ATTRIBUTES) for name in map(str.encode, patterns) if name not in present]
    for key, value in _settings().items():
        _git(top, "config", "--local", "--replace-all", key, value)
    if wanted:
        end = b"\r\n" if lines and lines[0].endswith(b"\r\n") else b"\n"
        new = [line + end for line in (wanted if present else [_HEADING, *wanted])]
        # The last line that matches wins, and a choice such as Git LFS must not be undone.
        if _with_other_drivers(top, [*patterns, *files]):
            lines = [*new, *lines]
        else:
            lines = [*lines, *[end] * bool(lines and not lines[-1].endswith(b"\n")), *new]
        _write(path, bom + b"".join(lines))
    return Setup(path, bool(wanted), _with_other_drivers(top, [*patterns, *files]))


def undo(folder: Path) -> Path:
    """Gives the path of .gitattributes, which is removed if nothing else is in it."""
    top = _top(folder)
    path, bom, lines = _attributes(top)
    for section in (f"diff.{_DRIVER}", f"merge.{_DRIVER}"):
        if f"\n{section}.".encode() in b"\n" + _git(top, "config", "--local", "--list", "--name-only"):
            _git(top, "config", "--local", "--remove-section", section)
    kept = [line for line in lines if not _is_ours(line) and line.strip() != _HEADING]
    if kept != lines:
        _write(path, bom + b"".join(kept)) if kept else path.unlink()
    return path


def wants_colour() -> bool:
    """Whether git, which pipes a driver's output into its pager, would colour a diff there."""
    if not os.environ.get("GIT_PAGER_IN_USE"):
        return False
    return _git(Path(), "config", "--get-colorbool", "color.diff", "true").strip() == b"true"


def _settings() -> dict[str, str]:
    """An editor may run git with another PATH. Without -P, Python would import from the work tree."""
    python = f"{shlex.quote(sys.executable)} -P"
    in_driver = python.replace("%", "%%")
    # git takes a driver that cannot start for a conflict, and leaves our version without any markers.
    merge = (
        f"if {in_driver} -c 'import mms' 2>/dev/null;"
        f" then {in_driver} -m mms file merge %O %A %B -o %A --marker-size %L --name=%P;"
        " else echo 'mms is gone, so git merges the lines. Run mms git setup again.' >&2;"
        " git merge-file -L ours -L base -L theirs --marker-size=%L %A %O %B; fi"
    )
    return {
        f"merge.{_DRIVER}.name": "RDF, merged by its meaning",
        f"merge.{_DRIVER}.driver": merge,
        f"diff.{_DRIVER}.command": f"{python} -m mms git diff --",
    }


def _top(folder: Path) -> Path:
    return Path(os.fsdecode(_git(folder, "rev-parse", "--show-toplevel").removesuffix(b"\n")))


def _attributes(top: Path) -> tuple[Path, bytes, list[bytes]]:
    path = top / ".gitattributes"
    data = path.read_bytes() if path.exists() else b""
    if path.is_symlink() or b"\0" in data:
        what = "a symbolic link" if path.is_symlink() else "UTF-16"
        raise BadInput(f"{path} is {what}, which git does not read", hint="Make it a plain file in UTF-8.")
    bom = codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8)
    return path, bom, data.removeprefix(bom).splitlines(keepends=True)


def _write(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def _is_ours(line: bytes) -> bool:
    return line.startswith(b"*.") and line.split()[1:] == _ATTRIBUTES.split()


def _listed(top: Path) -> list[str]:
    names = _git(top, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    return sorted(set(map(os.fsdecode, names.split(b"\0")[:-1])))


def _extension(name: str) -> str:
    return Path(name).suffix[1:]


def _with_other_drivers(top: Path, names: Iterable[str]) -> list[str]:
    given = b"".join(os.fsencode(name) + b"\0" for name in names)
    fields = _git(top, "check-attr", "-z", "--stdin", "diff", "merge", given=given).split(b"\0")
    found: Sequence[tuple[bytes, bytes]] = list(zip(fields[::3], fields[2::3], strict=False))
    usual = (_DRIVER.encode(), b"unspecified", b"set")
    return list(dict.fromkeys(os.fsdecode(name) for name, value in found if value not in usual))


def _git(folder: Path, *arguments: str, given: bytes = b"") -> bytes:
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, input=given, capture_output=True, check=False)
    except FileNotFoundError as cause:
        raise NotInstalled("git is not installed", hint="Install it, and put it on the PATH.") from cause
    if done.returncode:
        said = " ".join(done.stderr.decode(errors="replace").split()).removeprefix("fatal: ")
        raise BadInput(f"git says: {said}", hint="Run this inside the work tree of a git repository.")
    return done.stdout
