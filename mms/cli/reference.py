"""`python -m mms.cli.reference` prints docs/reference/cli.md."""

from collections.abc import Iterator

import click

from mms.cli import main

_START = """# Command line

This page has the help of every command. A command exits with 0 for success, 1 for a failure or a conflict,
and 2 for a wrong command line. It draws tables on a terminal, and separates their columns by tabs in a pipe.
"""


def reference() -> str:
    return "\n".join(
        [
            _START,
            *_sections(click.Context(main, info_name="mms", terminal_width=100, **main.context_settings)),
        ]
    )


def _sections(context: click.Context) -> Iterator[str]:
    command = context.command
    if context.parent is None or not isinstance(command, click.Group):
        yield f"## {context.command_path}\n\n```\n{context.get_help()}\n```\n"
    for name, inner in command.commands.items() if isinstance(command, click.Group) else ():
        if not inner.hidden:
            yield from _sections(click.Context(inner, context, name))


if __name__ == "__main__":
    click.echo(reference(), nl=False)
