"""What all commands share: their arguments, and how a failure is told."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import click

from mms.atomic_files import replacing
from mms.cli import diffs, output
from mms.errors import BadInput, MergeConflict, MmsError, ShapesViolated
from mms.model.client_hints import hint_for_client
from mms.model.times import seconds_in

INPUT = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
OUTPUT = click.Path(dir_okay=False, allow_dash=True, path_type=Path)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
message = click.option("-m", "--message", default="", show_default=False, help="The commit's message.")
dry_run = click.option(
    "--dry-run", is_flag=True, help="Check everything, show the change, and commit nothing."
)
prefer = click.option(
    "--prefer", type=click.Choice(["ours", "theirs", "both"]), help="Settle every conflict so."
)
contexts = click.option(
    "--context",
    "contexts",
    multiple=True,
    metavar="URL=FILE",
    help="Use FILE for the JSON-LD context at URL. May be repeated.",
)


def duration(name: str, help_: str, *, may_be_zero: bool) -> Callable[[Any], Any]:
    """An option whose value is in seconds."""

    def seconds(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
        if text is None:
            return None
        try:
            value = seconds_in(text, "it")
        except BadInput as error:
            raise click.BadParameter(output.plain(f"{error.detail}. {error.hint}")) from error
        if not (value > 0 or (value == 0 and may_be_zero)):
            raise click.BadParameter(f"it must be {'0 or more' if may_be_zero else 'above 0'}.")
        return value

    return click.option(name, metavar="DURATION", callback=seconds, help=f"{help_} Like 90s, 1h30m or 2d.")


class Main(click.Group):
    """Lists its commands by section, and turns each failure into a line, a hint and the status 1."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.sections: dict[str, list[click.Command]] = {}

    def add_section(self, title: str, group: click.Group) -> None:
        self.sections[title.rstrip(".")] = list(group.commands.values())
        self.commands.update(group.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in self.sections.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{c.name:<12}", c.get_short_help_str(formatter.width - 18)) for c in commands]
                )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MmsError as error:
            if isinstance(error, MergeConflict):
                diffs.show_conflicts(error.conflicts)
            if isinstance(error, ShapesViolated):
                output.violations(error.violations)
                error.hint = "Nothing was changed."
            raise click.ClickException(
                output.plain(error.detail) + "\n" + output.plain(hint_for_client(error))
            ) from error
        except click.NoSuchOption as error:
            if any(error.option_name in param.opts for param in self.params):
                raise click.UsageError(f"Put {error.option_name} before the command.", error.ctx) from error
            raise
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(
                f"{error.filename}: {error.strerror}" if error.filename else str(error)
            ) from error
        except UnicodeError as error:
            raise click.ClickException("an argument is not valid UTF-8") from error


@contextmanager
def reading(path: Path) -> Iterator[IO[bytes]]:
    with click.open_file(str(path), "rb") as file:
        yield file


def is_pipe(path: Path) -> bool:
    return str(path) == "-" or path.is_fifo()


@contextmanager
def reading_whole(path: Path) -> Iterator[IO[bytes]]:
    """A pipe is read to its end first, so that the command before it is done with any data folder."""
    with reading(path) as file:
        if not is_pipe(path):
            yield file
            return
        with TemporaryFile() as whole:
            shutil.copyfileobj(file, whole)
            whole.seek(0)
            yield whole


@contextmanager
def writing(path: Path | None, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """A file is replaced only by a whole new one."""
    if path is None or str(path) == "-" or (path.exists() and not path.is_file()):
        with click.open_file(str(path or "-"), "wb") as file:
            yield file
    else:
        with replacing(path.resolve(), mode) as file:
            yield file


def context_files(pairs: list[str]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for pair in pairs:
        # Either half may have an equals sign of its own.
        splits = [(pair[:at], pair[at + 1 :]) for at in reversed(range(1, len(pair) - 1)) if pair[at] == "="]
        if not splits:
            raise click.UsageError(output.plain(f"--context takes URL=FILE, not {pair!r}."))
        url, name = next((split for split in splits if Path(split[1]).exists()), splits[0])
        if files.setdefault(url, Path(name)) != Path(name):
            raise click.UsageError(output.plain(f"--context gives two files for {url}."))
    return files


def read_all(path: Path) -> bytes:
    with reading(path) as file:
        return file.read()
