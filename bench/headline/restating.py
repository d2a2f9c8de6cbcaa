"""An update that deletes every element and inserts it again, as Flexo's SysML v2 service commits."""

from collections.abc import Callable, Iterator
from pathlib import Path

from bench.answers import check_equal
from bench.contenders.wire import Reply
from bench.headline.stage import NO_JOBS, Stage
from bench.report import Figure
from bench.sampling import seconds
from bench.turns import paired, take_turns

_ROUNDS, _SECONDS = 6, 15
_NAME = '"Element 0"'


def run(stage: Stage) -> Iterator[Figure]:
    ours, model, file = stage.ours(**NO_JOBS), stage.workload.file.read_text(), stage.folder / "restated"
    elements = " ".join(subject for subject, _ in stage.workload.elements)
    clearing = f"DELETE {{ ?e ?p ?o }} WHERE {{ VALUES ?e {{ {elements} }} OPTIONAL {{ ?e ?p ?o }} }}"
    sides: list[tuple[Callable[[str], str], Callable[[Path], Reply]]] = [
        (lambda triples: triples, lambda body: ours.put("graph", body)),
        (lambda triples: f"{clearing} ; INSERT DATA {{ {triples} }}", ours.update_from),
    ]

    def turn(side: tuple[Callable[[str], str], Callable[[Path], Reply]], _: int) -> float:
        (text_of, send), replies = side, []
        file.write_text(text_of(model.replace(_NAME, f'"Renamed {next(stage.numbers)}"')))
        taken = seconds(lambda: replies.append(send(file)))
        counts = [replies[0].headers[name] for name in ("MMS-Added", "MMS-Removed")]
        check_equal([counts, ["1", "1"]], "the numbers of added and removed triples")
        return taken

    name = f"Restating {stage.triples:,} triples with one change, against PUT of the same"
    yield paired(name, take_turns(sides, turn, range(_ROUNDS), _SECONDS), 2)
