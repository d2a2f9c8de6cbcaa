"""Cost against the model's size and the history's length. `python -m bench.plot FOLDER` draws a run again."""

import sys
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, NullLocator

from bench.contenders.starting import EMBEDDED, FLUREE, FUSEKI, ON_FUSEKI, OXIGRAPH
from bench.results import QUDT, SHORT, Outcome, Results, read

_OPERATIONS = ("commit: modify", "branch", "first read of an old commit", "join")
_STYLES = {
    EMBEDDED: {"color": "#0072b2", "marker": "o", "linewidth": 2.5},
    ON_FUSEKI: {"color": "#009e73", "marker": "s", "linewidth": 2.5},
    OXIGRAPH: {"color": "#0072b2", "linestyle": ":"},
    FUSEKI: {"color": "#009e73", "linestyle": ":"},
    FLUREE: {"color": "#e69f00", "marker": "^"},
}
_PEERS_STYLE = {"color": "#d55e00", "marker": "v"}


def draw(results: Results, file: Path) -> None:
    generated = {case: found for case, found in results.items() if case.model != QUDT}
    longest = max(generated, key=lambda case: case.length)
    rows = {
        "triples in the model": {
            case.model: found for case, found in generated.items() if case.length == SHORT
        },
        f"commits, at {longest.model:,} triples": {
            case.length: found for case, found in generated.items() if case.model == longest.model
        },
    }
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    panels = figure.subplots(len(rows), len(_OPERATIONS), sharey=True)
    for row, (label, points) in zip(panels, rows.items(), strict=True):
        row[0].set_ylabel("median time")
        for axes, operation in zip(row, _OPERATIONS, strict=True):
            _panel(axes, operation, dict(sorted(points.items())))
            axes.set_xlabel(label)
    figure.legend(
        *panels[0][0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    figure.savefig(file, dpi=100, metadata={"Software": None})


def _panel(axes: Axes, operation: str, points: dict[int, dict[str, Outcome]]) -> None:
    for who in dict.fromkeys(who for found in points.values() for who in found):
        times = {x: found[who].times.get(operation) for x, found in points.items() if who in found}
        if len(line := {x: taken.median for x, taken in times.items() if taken and taken.seconds}) > 1:
            axes.plot(list(line), list(line.values()), label=who, **_STYLES.get(who, _PEERS_STYLE))
    axes.set(title=operation, xscale="log", yscale="log", xticks=list(points))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda s, _: f"{s:g} s" if s >= 1 else f"{s * 1000:g} ms"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    draw(read(Path(sys.argv[1], "trials.json")), Path(sys.argv[1], "cost.png"))
