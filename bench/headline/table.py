"""The headline as Markdown: a row for each measure, and a column for each store."""

from collections.abc import Iterator, Mapping, Sequence

from bench.report import Figure

_TITLES = {"embedded": "Embedded", "fuseki": "Fuseki"}


def table(parts: Sequence[Mapping[str, Sequence[Figure]]]) -> str:
    """Each part has its figures by store. Those of one name share a row."""
    stores = [store for store in _TITLES if any(store in part for part in parts)]
    lines = [["", *(_TITLES[store] for store in stores), "Target"], ["---", *("--:" for _ in stores), "--:"]]
    for part in parts:
        lines += _rows(part, stores)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _rows(part: Mapping[str, Sequence[Figure]], stores: Sequence[str]) -> Iterator[list[str]]:
    named = [{figure.name: figure for figure in part.get(store, ())} for store in stores]
    for name in dict.fromkeys(name for figures in named for name in figures):
        row = [figures.get(name) for figures in named]
        targets = dict.fromkeys(figure.bound for figure in row if figure and figure.bound)
        yield [name, *(_cell(figure) if figure else "" for figure in row), "; ".join(targets)]


def _cell(figure: Figure) -> str:
    sides = figure.measured.partition(";")[0]
    return f"{figure.result} ({sides})" if sides else figure.result
