"""`python -m bench`: prints Markdown tables, and exits with 1 if a target is missed or a part fails."""

import signal
from functools import partial
from pathlib import Path

import click

from bench import (
    checkouts,
    cold,
    corrections,
    graphs,
    history,
    layouts,
    other_stores,
    overview,
    piled_locks,
    reads,
    restart,
    scaling,
    siege,
    tokens,
    travel,
    watching,
)
from bench.contenders.starting import Peer
from bench.headline import gist, jobs
from bench.headline.parts import by_stage
from bench.results import SHORT
from bench.run import Run
from bench.workloads import SMALL

STORES = ("embedded", "fuseki")
LARGE, PRODUCTS = 1_000_000, 666
HEADLINE = tuple(part for _, parts in by_stage(LARGE, PRODUCTS, None) for part in parts)
LONG = ("compare", "more-reads", "large-jobs", "locks", "gist-on-fuseki")
FURTHER = (
    "graphs",
    "layouts",
    "checkout",
    "cold",
    "overview",
    "siege",
    "corrections",
    "scaling",
    "merging",
    "length",
    "travel",
    "start",
    "restart",
    "stores",
    "tokens",
    "watching",
)


@click.command(context_settings={"show_default": True})
@click.option("--store", "stores", type=click.Choice(STORES), multiple=True, default=STORES)
@click.option(
    "--only",
    "parts",
    type=click.Choice(HEADLINE + LONG + FURTHER),
    multiple=True,
    help=f"In place of the headline, whose parts are {', '.join(HEADLINE)}.",
)
@click.option("--long", "is_long", is_flag=True, help=f"Also run {', '.join(LONG)}. That takes over an hour.")
@click.option("--triples", default=LARGE, type=click.IntRange(SMALL + 10), help="Of the large model.")
@click.option(
    "--products", default=PRODUCTS, type=click.IntRange(100), help="Of BSBM. Each is about 350 triples."
)
@click.option(
    "--gist",
    "clone",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    envvar="GIST_CLONE",
    show_envvar=True,
    help="A git clone of github.com/semanticarts/gist. Without it, the part `gist` is skipped.",
)
@click.option("--commits", default=10_000, type=click.IntRange(SHORT), help="Of the long history.")
@click.option("--siege-seconds", default=300, type=click.IntRange(5), help="How long the cross joins go on.")
@click.option(
    "--checkout",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="Another checkout of mms, which the part `checkout` measures this one against.",
)
@click.option("--out", default="bench-results", type=Path, help="For the report, the samples and the plot.")
@click.option(
    "--resume",
    is_flag=True,
    help="Keep the comparison's finished cases in --out. One that lacks a contender is run again for all.",
)
@click.option("--peer-url", help="A server that speaks Flexo's protocol. Flexo needs 80 GiB of disk.")
@click.option("--peer-name", default="Flexo")
@click.option("--peer-token", envvar="PEER_TOKEN", show_envvar=True, help="Of a user who may create orgs.")
@click.option("--peer-store", help="The SPARQL endpoint of the peer's store, to count its quads.")
@click.option(
    "--peer-reset",
    help="A command that restarts the peer on an empty store around each trial, since Flexo slows down"
    " with all that its store holds. If it prints process ids, their memory is measured.",
)
def main(
    stores: tuple[str, ...],
    parts: tuple[str, ...],
    is_long: bool,
    triples: int,
    products: int,
    clone: Path | None,
    commits: int,
    siege_seconds: int,
    checkout: Path | None,
    out: Path,
    resume: bool,
    **peer: str,
) -> None:
    if "checkout" in parts and not (checkout and (checkout / "mms" / "__init__.py").exists()):
        raise click.UsageError("The part `checkout` needs --checkout, with the folder that holds mms/.")
    parts = (parts or HEADLINE) + LONG * is_long
    if (peer["peer_url"] or resume) and "compare" not in parts:
        raise click.UsageError("--peer-url and --resume need --long or --only compare.")
    # As after Ctrl-C, the services are then stopped and their folders deleted.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    run = Run(out, stores)
    run.headline(by_stage(triples, products, clone), parts)
    if "compare" in parts:
        given = Peer(**{name.removeprefix("peer_"): value for name, value in peer.items()})
        run.compare(given if given.url else None, triples, commits, resume)
    measures = {
        "more-reads": partial(reads.further, large_size=triples),
        "graphs": partial(graphs.run, large_size=triples),
        "layouts": partial(layouts.run, large_size=triples),
        "checkout": partial(checkouts.run, large_size=triples, other=checkout),
        "cold": partial(cold.run, large_size=triples),
        "overview": partial(overview.run, large_size=triples),
        "siege": partial(siege.run, length=siege_seconds),
        "corrections": partial(corrections.run, large_size=triples),
        "large-jobs": partial(jobs.on_own_stage, triples=triples),
        "gist-on-fuseki": partial(gist.run_on, "fuseki", clone=clone),
        "locks": piled_locks.run,
        "scaling": partial(scaling.run, large_size=triples),
        "merging": partial(history.by_size, large_size=triples),
        "length": partial(history.by_length, long=commits),
        "travel": partial(travel.run, large_size=triples),
        "start": lambda *_: [travel.start_of_help()],
        "restart": restart.run,
        "stores": other_stores.run,
        "tokens": tokens.run,
        "watching": watching.run,
    }
    run.further({part: measures[part] for part in parts if part in measures})
    raise SystemExit(0 if run.is_good else 1)


main()
