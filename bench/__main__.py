"""`python -m bench`: prints a Markdown table for each store, and exits with 1 if a target is missed."""

import sys
import tempfile
from pathlib import Path

import click

from bench import scaling
from bench.report import HEADER

STORES = ("embedded", "fuseki")


@click.command()
@click.option("--store", "stores", type=click.Choice(STORES), multiple=True, default=STORES)
@click.option(
    "--triples", default=1_000_000, type=click.IntRange(scaling.SMALL + 10), help="Of the large model."
)
def main(stores: tuple[str, ...], triples: int) -> None:
    is_met = True
    for store in stores:
        click.echo(f"\n{store}, {triples:,} triples against {scaling.SMALL:,}\n\n{HEADER}")
        with tempfile.TemporaryDirectory(prefix="mms-bench-") as folder:
            for figure in scaling.run(store, Path(folder), triples):
                click.echo(figure)
                is_met &= figure.is_met
    sys.exit(0 if is_met else 1)


main()
