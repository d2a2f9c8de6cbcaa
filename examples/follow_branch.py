"""An outside indexer: it follows a branch, and publishes how far it has got.

    python examples/follow_branch.py http://127.0.0.1:8080 demo/rover:master

Its whole index is a count of triples. Set MMS_TOKEN if the service checks tokens.
"""

import os
import sys

import requests


def follow(url: str, address: str) -> None:
    name, branch = address.split(":")
    org, repo = name.split("/")
    record = f"{url}/nameservice/{name}/counts:{branch}"
    session = requests.Session()
    if token := os.environ.get("MMS_TOKEN"):
        session.headers["Authorization"] = f"Bearer {token}"

    def call(method: str, target: str, body: object = None) -> requests.Response:
        reply = session.request(method, target, json=body, timeout=60)
        # 409 means that an earlier run, or another copy of this program, has done it already.
        if reply.status_code != 409:
            reply.raise_for_status()
        return reply

    call("PUT", record, {"source_type": "example:Counts", "dependencies": [address]})
    while True:
        watermarks = {address: {"commit_t": call("GET", record).json()["index_t"]}}
        changes = call("POST", f"{url}/nameservice/watch", {"subscriptions": watermarks}).json()["changes"]
        if address in changes:
            head = changes[address]["commit"]
            endpoint = f"{url}/orgs/{org}/repos/{repo}/locks/Commit.{head['id']}/query"
            rows = call("GET", f"{endpoint}?query=SELECT (COUNT(*) AS ?n) {{ ?s ?p ?o }}").json()
            count = int(rows["results"]["bindings"][0]["n"]["value"])
            call("PUT", f"{record}/index", {"new": {"v": head["t"], "payload": {"triples": count}}})
            print(f"t={head['t']}: {count} triples", flush=True)


if __name__ == "__main__":
    follow(*sys.argv[1:])
