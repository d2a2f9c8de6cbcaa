import re

import schemathesis
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from mms.http import create_app
from mms.server.metrics import Metrics
from tests.support.client import expect

SETTINGS = {"MMS_QUERY_TIMEOUT": 5}


def test_the_description_has_exactly_the_routes_of_the_url_map(client):
    described = {
        (path, method.upper())
        for path, item in client.json("/openapi.json")["paths"].items()
        for method in item
    }
    routed = {
        (re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule), method)
        for rule in create_app(None, None, Metrics()).url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    assert described == routed


def test_generated_requests_find_no_server_error(server, client, effort):
    schema = schemathesis.openapi.from_dict(client.json("/openapi.json"))
    schema.validate()
    repo = client.new_repo()
    for path, body in (("/scratches/x", ""), ("/locks/x", "<> mms:ref mor-branch:master .")):
        expect(repo.put(path, body), 201)
    expect(client.put("/orgs/acme/collections/x", f"<> mms:collects <{repo.iri}/locks/x> ."), 201)
    expect(repo.post("/threads", json={"commit": "master", "contents": "x"}), 201)
    real = {
        "org": "acme",
        "repo": repo.name,
        "branch": "master",
        "commit": repo.head(),
        "name": f"acme/{repo.name}",
        "concern": "status",
        "index": "1",
    }
    operations = [result.ok() for result in schema.get_all_operations()]
    reached = set()
    # Deletions come last, so that the other requests find their resources.
    for operation in sorted(operations, key=lambda found: (found.method == "delete", -len(found.path))):
        repo.delete("/archive")
        repo.delete("/branches/master/protection")

        @seed(4)
        @settings(
            max_examples=3 * effort, database=None, deadline=None, suppress_health_check=list(HealthCheck)
        )
        @given(operation.as_strategy(), st.sampled_from([True, True, False]))
        def probe(case, is_real):
            if is_real:
                case.path_parameters = {name: real.get(name, "x") for name in case.path_parameters or ()}
            taken = {parameter.name for parameter in case.operation.query}
            case.query = (case.query or {}) | dict.fromkeys(taken & {"timeout", "min_t"}, 0)
            status = case.call(base_url=server.url).status_code
            assert status < 500
            reached.add(status)

        probe()
    assert {200, 201, 400, 404} <= reached
