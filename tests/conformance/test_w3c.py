"""The W3C's tests, judged by their expected results."""

from collections import defaultdict

from tests.conformance.endpoints import Refused, ThroughService
from tests.conformance.exceptions import REFUSED, names
from tests.conformance.manifests import cases, passes


def verdict(case, service):
    try:
        return "passes" if passes(case, service) else "fails"
    except Refused:
        return "passes" if case.kind.startswith("Negative") else "refused"


def test_every_case_passes_or_is_refused_for_a_known_reason(repo, test_data):
    service, verdicts = ThroughService(repo), defaultdict(set)
    for case in cases(test_data / "w3c-sparql11"):
        verdicts[verdict(case, service)].add(case.name)
    print({outcome: len(found) for outcome, found in verdicts.items()})
    assert verdicts["fails"] == set()
    assert verdicts["refused"] == names(REFUSED)
    assert len(verdicts["passes"]) == 381
