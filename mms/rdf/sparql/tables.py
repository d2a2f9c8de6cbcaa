"""The grammar of VALUES."""

from mms.rdf.sparql import limits
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.syntax import Values, Variable
from mms.rdf.sparql.term_reader import Reader
from mms.rdf.terms import Term


def read_values(state: ParseState) -> Values:
    reader = state.reader
    state.count(limits.PATTERNS)
    reader.expect("VALUES")
    rows: list[tuple[Term | None, ...]] = []
    if reader.kind == "variable":
        variable = state.read_variable()
        reader.expect("{")
        while not reader.accept("}"):
            rows.append((_cell(reader, "a value or `}`"),))
        return Values((variable,), tuple(rows))
    reader.expect("(")
    columns: dict[Variable, None] = {}
    while not reader.accept(")"):
        start, variable = reader.start, state.read_variable()
        if variable in columns:
            raise reader.error("VALUES names this variable twice", start)
        columns[variable] = None
    reader.expect("{")
    while reader.accept("("):
        rows.append(tuple(_cell(reader, "a value for each variable") for _ in columns))
        reader.expect(")")
    reader.expect("}")
    return Values(tuple(columns), tuple(rows))


def _cell(reader: Reader, wanted: str) -> Term | None:
    return None if reader.accept("UNDEF") else reader.constant(wanted)
