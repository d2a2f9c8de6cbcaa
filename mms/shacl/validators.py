"""pyshacl, in processes of its own.

Shapes are users' programs: they hold regular expressions and SPARQL. A process can be stopped at the time
limit, and be kept from the network.
"""

import json
import signal
import subprocess
import threading
from collections.abc import Callable, Collection, Iterable, Set
from contextlib import suppress
from typing import Any

from mms.batching import batches
from mms.concurrency import interruption
from mms.concurrency.child_python import start_python
from mms.errors import BadRdf, BadShapes, QueryTimeout, ShapesViolated, Unavailable
from mms.model.delta import Delta
from mms.model.partial_model import InMemory, Model, Patched
from mms.rdf.named_graphs import is_named
from mms.rdf.reading import refuse_rdf_12
from mms.rdf.terms import Term, Triple
from mms.shacl.affected_nodes import Reach
from mms.shacl.shapes import Shapes
from mms.shacl.union import Union, union

_MOST_PROCESSES = 4
_NODES_AT_ONCE = 2_000


class Validators:
    """Each method raises ShapesViolated for a result of the severity sh:Violation."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._idle: list[subprocess.Popen[bytes]] = []
        self._room = threading.Semaphore(_MOST_PROCESSES)

    def check_shapes(self, shapes: Shapes) -> None:
        """Raises BadShapes unless they are well formed, and ask for something."""
        try:
            refuse_rdf_12(shapes.triples)
        except BadRdf as error:
            raise BadShapes(
                f"the shapes cannot be used: {error.detail}",
                hint="Write the shapes in RDF 1.1. The model that they check may use RDF 1.2.",
            ) from error
        self._ask({"shapes": list(shapes.triples)})
        if shapes.is_local and not shapes.targets:
            raise BadShapes(
                "no shape has a target, so nothing would be checked", hint="Add sh:targetClass, say."
            )

    def check_model(self, shapes: Shapes, triples: Set[Triple]) -> None:
        triples = union(triples) if any(map(is_named, triples)) else triples
        if shapes.is_local:
            reach = Reach(shapes, InMemory(triples))
            named = ((shape, node) for shape, targets in shapes.targets.items() for node in targets.nodes)
            self._check_nodes(shapes, reach, sorted({*named, *reach.affected(triples)}))
        else:
            self._check(shapes.triples, triples)

    def check_change(
        self,
        shapes: Shapes,
        before: Model,
        content: Callable[[], Set[Triple]],
        delta: Delta,
        *,
        was_one_graph: bool = False,
    ) -> None:
        """The model must have met the shapes before. Its whole `content` is read only if they demand it.

        In one graph, the links to a node can be looked up by their predicate, and so fewer are read.
        """
        if shapes.is_local:
            after, is_one_graph = (
                Patched(before, delta),
                was_one_graph and not any(map(is_named, delta.added)),
            )
            reach = Reach(shapes, after if is_one_graph else Union(after))
            self._check_nodes(shapes, reach, reach.affected(union([*delta.added, *delta.removed])))
        else:
            self.check_model(shapes, delta.applied_to(content()))

    def close(self) -> None:
        """Once no check is under way."""
        while self._idle:
            (process := self._idle.pop()).kill()
            process.communicate()

    def _check_nodes(self, shapes: Shapes, reach: Reach, pairs: Iterable[tuple[Term, Term]]) -> None:
        for batch in batches(pairs, _NODES_AT_ONCE):
            self._check(shapes.explicit, reach.needed(batch), focus=batch)

    def _check(
        self, shapes: Collection[Triple], data: Collection[Triple], focus: Collection[tuple[Term, Term]] = ()
    ) -> None:
        """Without pairs of a shape and its focus node, the shapes' targets choose the nodes."""
        reply = self._ask({"shapes": list(shapes), "data": list(data), "focus": list(focus)})
        if violations := reply["violations"]:
            first = violations[0]
            detail = f"the model would not meet the branch's shapes at {first['focus']}: {first['message']}"
            raise ShapesViolated(detail[:1000], violations, reply["report"])

    def _ask(self, request: dict[str, Any]) -> dict[str, Any]:
        with self._room:
            process = self._process()
            assert process.stdin is not None
            assert process.stdout is not None
            with interruption.ended_by(process.kill):
                with suppress(BrokenPipeError):
                    process.stdin.write(json.dumps(request | {"timeout": self._timeout}).encode() + b"\n")
                    process.stdin.flush()
                line = process.stdout.readline()
            if not line.endswith(b"\n"):
                raise self._failure(process)
            self._idle.append(process)
        reply: dict[str, Any] = json.loads(line)
        if error := reply.get("error"):
            raise BadShapes(error)
        return reply

    def _process(self) -> subprocess.Popen[bytes]:
        with suppress(IndexError):
            while (process := self._idle.pop()).poll() is not None:
                process.communicate()
            return process
        return start_python("mms.shacl.validator_process", {}, output=subprocess.PIPE)

    def _failure(self, process: subprocess.Popen[bytes]) -> Exception:
        process.communicate()
        interruption.check()
        if process.returncode == -signal.SIGALRM:
            return QueryTimeout(
                f"checking the shapes took over {self._timeout:g} seconds",
                hint="Simplify the shapes, or raise MMS_QUERY_TIMEOUT.",
            )
        return Unavailable(f"the SHACL validator ended with status {process.returncode}")
