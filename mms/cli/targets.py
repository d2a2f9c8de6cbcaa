"""The version that a command is about: as its first argument names it, or else the working copy's."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

import mms
from mms.cli import output
from mms.cli.connection import client
from mms.cli.enclosing_copy import Copy, enclosing_copy
from mms.errors import BadId, BadInput, Forbidden, MmsError, NotFound, Unauthenticated
from mms.model.revisions import has_steps, split_steps
from mms.model.times import lacks_zone

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

Default: TypeAlias = Callable[[Copy], str]
Decorator: TypeAlias = Callable[[Any], Any]

_IN_FULL = re.compile(
    r"(?!\.\.?/|(?:branches|locks|commits)/)[\w.-]+/(?:collections/)?[\w.-]+(?:[:@~^].*)?", re.DOTALL
)
_HEAD = "HEAD"

REFUSALS = (Forbidden, Unauthenticated)
"""What a caller gets, with a token and without, for asking beyond what they may read."""


class _Target(click.Argument):
    def __init__(self, names: Sequence[str], *, in_copy: Default, unless: str | None, **options: Any) -> None:
        """`unless` is an option that takes the place of the command's last argument."""
        super().__init__(names, shell_complete=complete, **options)
        self.in_copy, self.unless = in_copy, unless


class Command(click.Command):
    """Inside a working copy, it supplies a target that was left out."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        target = next((param for param in self.params if isinstance(param, _Target)), None)
        if target and not ctx.resilient_parsing and self._lacks(target, ctx, args):
            args = [target.in_copy(copy), *args] if (copy := enclosing_copy()) else args
        return super().parse_args(ctx, args)

    def _lacks(self, target: _Target, ctx: click.Context, args: list[str]) -> bool:
        parsed, _, _ = self.make_parser(ctx).parse_args(list(args))
        arguments = [param for param in self.params if isinstance(param, click.Argument)]
        values = [parsed.get(argument.name or "") for argument in arguments]
        if parsed.get("help") is True or not isinstance(first := values[0], str):
            return parsed.get("help") is not True
        # A target that is written in full is never taken for the argument that was forgotten after it.
        is_in_full = _IN_FULL.fullmatch(first) is not None
        if arguments[-1].nargs == -1:
            return not is_in_full
        is_replaced = isinstance(option := parsed.get(target.unless or ""), str) or option is True
        is_short = sum(isinstance(value, str) for value in values) < len(arguments) - is_replaced
        return is_short and (not is_in_full or Path(first).is_file())


class Group(click.Group):
    command_class = Command
    group_class = type


def to_read(*, unless: str | None = None) -> Decorator:
    """By default, what the working copy was checked out from."""
    return _version_argument(in_copy=lambda copy: copy.version, unless=unless)


def of_branch(*, unless: str | None = None) -> Decorator:
    """By default, the branch that the working copy commits to."""
    return _version_argument(in_copy=lambda copy: copy.branch, unless=unless)


def of_repo(name: str = "name", metavar: str = "[REPO]", *, unless: str | None = None) -> Decorator:
    """By default, the working copy's repo. That names no branch and no lock, so none is deleted unnamed."""
    return click.argument(name, cls=_Target, metavar=metavar, in_copy=lambda copy: copy.repo, unless=unless)


def _version_argument(**options: Any) -> Decorator:
    return click.argument("target", cls=_Target, metavar="[TARGET]", callback=_written_out, **options)


def _written_out(context: click.Context, _: click.Parameter, text: str) -> str:
    return text if context.resilient_parsing else in_full(text)


def in_full(text: str) -> str:
    """Inside a working copy, a version needs no repo before it."""
    start, steps = split_steps(text)
    if not text or "/" in start:
        return text
    if (copy := enclosing_copy()) is None:
        raise BadId(
            f"{text[:100]!r} is not the name of a repo",
            hint="Begin with org/repo. Only inside a working copy can you leave that out.",
        )
    if start in ("", _HEAD):
        return copy.version + steps
    return copy.repo + (text if start[0] in ":@" else f"@{text}")


def model(target: str) -> "mms.Version":
    """A version, or a collection."""
    _check_zone(target)
    return client().version(target)


def version(target: str) -> tuple["mms.Repo", "mms.Version"]:
    if (found := model(target)).container == "collections":
        raise BadInput(f"{target} is a collection", hint="Only query, export and graphs take one.")
    return client().repo(found.repo), found


def branch(target: str) -> tuple["mms.Repo", "mms.Branch"]:
    if has_steps(target):
        raise BadInput(
            f"{target} is an earlier commit, and not a branch",
            hint=f"This command needs a branch. You can start one there: mms branch create '{target}' NAME",
        )
    repo, found = version(target)
    if not isinstance(found, mms.Branch):
        raise BadInput(f"{target} is not a branch", hint="Write org/repo:branch.")
    return repo, found


def repo(target: str) -> "mms.Repo":
    """Whatever version of it the target names."""
    return client().repo(re.split("[:@~^]", target, maxsplit=1)[0])


def revision(repo: "mms.Repo", beside: "mms.Version", text: str) -> "mms.Version | str":
    """A REV, which may be written as a target.

    `HEAD`, or steps alone, start from the working copy's version, as they do in a target. Outside a copy of
    the repo, they start where the command's target does.
    """
    if re.match(rf"{re.escape(repo.name)}(?:[:@~^]|\Z)", text):
        return version(text)[1]
    _check_zone(text)
    start, steps = split_steps(text)
    if (steps and not start) or (start == _HEAD and not _has(repo, _HEAD)):
        if (copy := enclosing_copy()) and copy.repo == repo.name:
            beside = model(copy.version)
        return f"{beside.container}/{split_steps(beside.id)[0]}{steps}"
    return text


def ends_of(text: str) -> tuple[str, str | None]:
    """Those of git's `old..new`, where a missing one is `HEAD`. An id may have such dots too."""
    old, dots, new = text.partition("..")
    if not dots or names_a_version(text):
        return text, None
    return old or _HEAD, new or _HEAD


def names_a_version(target: str) -> bool:
    with suppress(NotFound, BadId, *REFUSALS):
        return bool(version(in_full(target))[1].head())
    return False


def _has(repo: "mms.Repo", name: str) -> bool:
    with suppress(NotFound):
        return bool(repo.version(name))
    return False


def _check_zone(name: str) -> None:
    """The log shows local times, so one that is copied from there would quietly mean another."""
    found = re.search(r"@\{([^}]*:[^}]*)\}", name)
    if found and lacks_zone(found[1]) and (here := datetime.now().astimezone()).utcoffset():
        output.warn(f"{found[1]} has no zone, so it is taken as UTC. Yours is {here:%z}")


def complete(context: click.Context, _: click.Parameter, start: str) -> "list[CompletionItem] | list[str]":
    names: list[str] = []
    with suppress(MmsError), context.scope():
        if mark := next((mark for mark in start if mark in ":@"), None):
            found = repo(start)
            names = [f"{found.name}{mark}{id_}" for id_ in readable_refs(found, mark)]
        else:
            names = [f"{each['org']}/{each['id']}" for each in client().repos()] + readable_parts()
    return [name for name in names if name.startswith(start)]


def readable_refs(repo: "mms.Repo", mark: str) -> dict[str, str]:
    """The commits of its branches, for `:`, or of its locks, for `@`."""
    with suppress(*REFUSALS):
        return {ref["id"]: ref["commit"] for ref in (repo.branches() if mark == ":" else repo.locks())}
    return {}


def readable_parts() -> list[str]:
    """As targets, the branches and locks that the caller may read in repos that are otherwise closed."""
    connected, repos = client(), {}
    # An older service cannot tell.
    with suppress(NotFound):
        repos = connected.transport.json("GET", "/rights")["repos"]
    closed = [connected.repo(name) for name, abilities in repos.items() if "read" not in abilities]
    return [
        f"{each.name}{mark}{id_}" for each in closed for mark in ":@" for id_ in readable_refs(each, mark)
    ]
