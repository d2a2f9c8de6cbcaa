"""`python -m bench`: prints a Markdown table for each store, and exits with 1 if a target is missed."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import click

from bench import history, scaling, tokens, travel, watching
from bench.report import HEADER

STORES = ("embedded", "fuseki")
PARTS = ("scaling", "merging", "length", "travel", "start", "tokens", "watching")


@click.command()
@click.option("--store", "stores", type=click.Choice(STORES), multiple=True, default=STORES)
@click.option(
    "--triples", default=1_000_000, type=click.IntRange(scaling.SMALL + 10), help="Of the large model."
)
@click.option("--commits", default=10_000, type=click.IntRange(history.SHORT), help="Of the long history.")
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="By default, all.")
def main(stores: tuple[str, ...], triples: int, commits: int, only: tuple[str, ...]) -> None:
    is_met = True
    for store in stores:
        click.echo(f"\n{store}, {triples:,} triples against {scaling.SMALL:,}\n\n{HEADER}")
        with tempfile.TemporaryDirectory(prefix="mms-bench-") as folder:
            runs = {
                "scaling": partial(scaling.run, large_size=triples),
                "merging": partial(history.by_size, large_size=triples),
                "length": partial(history.by_length, long=commits),
                "travel": partial(travel.run, large_size=triples),
                "start": lambda *_: [travel.start_of_help()],
                "tokens": tokens.run,
                "watching": watching.run,
            }
            for figure in (figure for name in only or runs for figure in runs[name](store, Path(folder))):
                click.echo(figure)
                is_met &= figure.is_met
    sys.exit(0 if is_met else 1)


main()
