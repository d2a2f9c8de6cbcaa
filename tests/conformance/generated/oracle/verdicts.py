"""The right answer to a case, and whether rdflib gives it unaided."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

from rdflib import BNode, Literal
from rdflib.plugins.sparql import CUSTOM_EVALS
from rdflib.plugins.sparql.evaluate import evalQuery
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.sparql import Query, QueryContext, SPARQLError, Update
from rdflib.plugins.sparql.update import evalUpdate
from rdflib.term import Identifier

from tests.conformance.generated import answers
from tests.conformance.generated.answers import Answer, Term
from tests.conformance.generated.cases import Case
from tests.conformance.generated.models import Model
from tests.conformance.generated.oracle import (  # noqa: F401
    aggregates,
    graphs,
    patterns,
    templates,
    term_functions,
    terms,
    times,
    updates,
)
from tests.conformance.generated.oracle.corrections import (
    CORRECTIONS,
    Correction,
    Invalid,
    Undetermined,
    Unspecified,
)
from tests.conformance.generated.oracle.reading import Quad, graph_of, quietly, read_request, read_rows

_MAKES_TIMES = {"AdditiveExpression", "Function", "Builtin_TIMEZONE"}
_own_eval = Expr.eval


@dataclass(frozen=True)
class Verdict:
    answer: Answer | None
    """None where the standard leaves it to the implementation."""
    reason: str = ""
    """Why there is no answer, or why rdflib's own is wrong. Empty if it is right."""
    computes_times: bool = False


def verdict(case: Case, *, explained: bool = True) -> Verdict:
    """Raises Undetermined for a case with several right answers."""
    with quietly():
        try:
            request = read_request(case.tree.longhand(), case.is_update)
        except Invalid:
            return Verdict(Answer(refusal="400"), "the service refuses a constant pattern that cannot be run")
        data, run = case.model, _Run(CORRECTIONS)
        try:
            answer = run.answer(request, data)
        except Invalid:
            return Verdict(Answer(refusal="400"), "the service refuses an absent source, or a fixed target")
        except Unspecified as reason:
            if case.kind.endswith(("aggregate", "group", "order")):
                raise Undetermined("without the values, nobody knows if they have an order") from reason
            return Verdict(None, str(reason), computes_times=True)

        def is_right(corrections: Mapping[str, Correction]) -> bool:
            try:
                other = _Run(corrections).answer(request, data)
            except Exception:
                return False
            return answers.agree(answer, other, is_ordered=case.is_ordered, times_by_value=run.computes_times)

        if data.is_dataset:
            return Verdict(answer, "rdflib knows neither versions nor SPARQL 1.2", run.computes_times)
        reason = "" if not explained or is_right({}) else _reason(run.used, is_right)
        return Verdict(answer, reason, run.computes_times)


def _reason(used: Mapping[str, None], is_right: Callable[[Mapping[str, Correction]], bool]) -> str:
    """Of the innermost correction that the answer cannot do without."""
    for reason in used:
        if not is_right({name: one for name, one in CORRECTIONS.items() if one.reason != reason}):
            return reason
    return "several corrections, of which any one would do"


class _Run:
    """One evaluation, for the length of which some of rdflib's steps are replaced."""

    def __init__(self, corrections: Mapping[str, Correction]) -> None:
        self._corrections = corrections
        self.used: dict[str, None] = {}
        self.computes_times = False

    def answer(self, request: Query | Update, data: Model) -> Answer:
        with (
            patch.object(Expr, "eval", lambda call, row: self._call(call, row)),
            patch.dict(CUSTOM_EVALS, oracle=self._step),
        ):
            if isinstance(request, Update):
                return self._updated(read_rows(data.latest), request)
            dataset = graphs.of_query(data, request.algebra.datasetClause or ())
            with graphs.querying(dataset):
                return _answer(evalQuery(dataset.default, request))

    def _updated(self, quads: frozenset[Quad], update: Update) -> Answer:
        if correction := self._corrections.get("Update"):
            left, free = correction.step(quads, update)
            self.used[correction.reason] = None
        else:
            graph = graph_of(graphs.of_quads(quads).default)
            evalUpdate(graph, update)
            left, free = [(*triple, None) for triple in graph], set(graph.objects())
        return replace(of_quads(left), free=frozenset(answers.by_value(_term(term)) for term in free))

    def _step(self, context: QueryContext, part: CompValue) -> Any:
        if part.name not in self._corrections:
            raise NotImplementedError
        correction = self._corrections[part.name]
        result = correction.step(context, part)
        self.used[correction.reason] = None
        return result

    def _call(self, call: Expr, row: Any) -> Any:
        if call.name not in self._corrections:
            return _own_eval(call, row)
        correction = self._corrections[call.name]
        try:
            result = correction.step(call, row)
        except SPARQLError as error:
            result = error
        self.used[correction.reason] = None
        self.computes_times |= call.name in _MAKES_TIMES and terms.type_of(result) in times.TYPES
        return result


def of_quads(quads: Iterable[Quad]) -> Answer:
    return answers.of_quads((_term(term) for term in quad if term is not None) for quad in quads)


def _answer(result: Mapping[str, Any]) -> Answer:
    if result["type_"] == "SELECT":
        rows = result["bindings"]
        return answers.of_rows({str(name): _term(term) for name, term in row.items()} for row in rows)
    if "askAnswer" in result:
        return answers.of_truth(result["askAnswer"])
    return answers.of_triples(map(_term, triple) for triple in result["graph"])


def _term(term: Identifier) -> Term:
    if isinstance(term, terms.TripleTerm):
        return answers.triple_term(map(_term, term))
    if isinstance(term, Literal):
        return answers.literal(str(term), str(term.datatype or ""), *terms.tag_and_direction(term))
    return Term("blank" if isinstance(term, BNode) else "iri", str(term))
