"""Generated updates and queries give the same results through the service as on a bare store in memory."""

import random

from tests.conformance.endpoints import BareOxigraph, ThroughService
from tests.conformance.manifests import by_value, comparable
from tests.support.client import PREFIXES

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0.1, "MMS_SWEEP_INTERVAL": 0.1}

NODES = [":a", ":b", ":c"]
PREDICATES = [":p", ":q"]
VALUES = ["1", "2", "2.5", "true", '"x"', '"x"@en']
FILTERS = [
    "isBlank(?o)",
    "isIRI(?s)",
    "!isLiteral(?o)",
    "isBlank(?s) || isIRI(?o)",
    "sameTerm(?s, ?o)",
    "isNumeric(?o) && ?o > 1",
    "EXISTS { ?o ?any [] }",
    "NOT EXISTS { [] :p ?s }",
]


class Writer:
    """Keeps to SPARQL that has one right answer, and to literals that no store respells."""

    def __init__(self, seed):
        self._random = random.Random(seed)

    def pick(self, *choices):
        return self._random.choice(choices)

    def some(self, make, most, separator=" . "):
        return separator.join(make() for _ in range(self._random.randint(1, most)))

    def triple(self, *more):
        return (
            f"{self.pick(*NODES, *more)} {self.pick(*PREDICATES)} {self.pick(*NODES, *VALUES, *more, *more)}"
        )

    def pattern(self):
        path = self.pick(":p", ":q", "?p", "?p", ":p/:q", "^:q", ":p+", "(:p|:q)")
        more = self.pick(
            "",
            "",
            f"FILTER ({self.pick(*FILTERS)})",
            f"FILTER ({self.pick(*FILTERS)})",
            f". ?o {self.pick(*PREDICATES)} ?x",
            f". ?s {self.pick(*PREDICATES)} []",
            f"OPTIONAL {{ ?s {self.pick(*PREDICATES)} ?x }}",
            f"MINUS {{ ?s {self.pick(*PREDICATES)} {self.pick(*VALUES)} }}",
        )
        return f"?s {path} ?o {more}"

    def operation(self, number):
        blanks = (f"_:x{number}", f"_:y{number}", "[]")
        variables = ("?s", "?s", "?o", "?x")
        return self.pick(
            f"INSERT DATA {{ {self.some(lambda: self.triple(*blanks), 5)} }}",
            f"INSERT DATA {{ {self.some(self.triple, 4)} }}",
            f"DELETE DATA {{ {self.some(self.triple, 4)} }}",
            f"DELETE WHERE {{ {self.triple(*variables)} }}",
            f"INSERT {{ {self.triple(*variables, '[]')} }} WHERE {{ {self.pattern()} }}",
            f"DELETE {{ ?s {self.pick(*PREDICATES)} ?o }} INSERT {{ {self.triple(*variables)} }} "
            f"WHERE {{ {self.pattern()} }}",
        )

    def update(self):
        return " ;\n".join(map(self.operation, range(self._random.randint(1, 3))))

    def query(self):
        return self.pick(
            f"SELECT DISTINCT ?s ?o ?x {{ {self.pattern()} }}",
            f"SELECT DISTINCT ?s {{ {{ {self.pattern()} }} UNION {{ {self.pattern()} }} }}",
            f"SELECT ?s (COUNT(DISTINCT ?o) AS ?n) {{ {self.pattern()} }} GROUP BY ?s HAVING (BOUND(?s))",
            "SELECT ?s ?p ?o { ?s ?p ?o }",
            f"ASK {{ {self.pattern()} }}",
            f"CONSTRUCT {{ ?o :r ?s . ?s :r ?x }} {{ {self.pattern()} }}",
            f"DESCRIBE {self.pick(*NODES)}",
        )


def test_the_service_agrees_with_a_bare_store(repo, store_url, effort):
    service, bare = ThroughService(repo), BareOxigraph()
    for seed in range(effort * (6 if store_url else 20)):
        writer, sent = Writer(seed), []
        for endpoint in (service, bare):
            endpoint.reset("")
        while len(sent) < 8 and len(bare.graph()) < 25:
            sent.append(writer.update())
            for endpoint in (service, bare):
                endpoint.update(PREFIXES + sent[-1])
            assert by_value(service.graph()) == by_value(bare.graph()), (seed, sent)
            for query in (writer.query(), writer.query()):
                (expected,) = bare.answers(PREFIXES + query)
                for answer in service.answers(PREFIXES + query):
                    assert comparable(*answer) == comparable(*expected), (seed, sent, query)
