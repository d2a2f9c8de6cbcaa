"""Stores that each break one guarantee: our Fuseki, behind a proxy that changes what it gets or gives.

Those that need a race wait for the other side of it, so that none depends on timing.
"""

import json
import math
import re
import threading
import unicodedata
from dataclasses import replace

from tests.support.proxy import FaultProxy, Reply, forward

_UPDATE = re.compile(rb"(.*?)DELETE (\{.*?)\nINSERT (\{.*?)\nWHERE (\{.*)", re.DOTALL)
_HANG_SECONDS = 60


class BrokenStore(FaultProxy):
    """`fault` is the name of a method, which answers every request."""

    def __init__(self, url, fault):
        super().__init__(url)
        self._store, self._held = url, None
        self._change, self._updates = threading.Condition(), 0
        self._stage, self._has_shown = None, threading.Event()
        self._rivals = threading.Barrier(6)
        self.fail(getattr(self, fault), times=math.inf)

    def faithful(self, request, body=None):
        reply = forward(request if body is None else replace(request, body=body), self._store)
        with self._change:
            self._updates += not request.is_query
            self._change.notify_all()
        return reply

    def _wait_for_updates(self, count):
        with self._change:
            enough = self._updates + count
            assert self._change.wait_for(lambda: self._updates >= enough, _HANG_SECONDS)

    def read_only(self, request):
        return self.faithful(request) if request.is_query else Reply(403, {}, b"No right to write.")

    def lagging(self, request):
        """An insertion is applied only when the next update comes."""
        if request.is_query:
            return self.faithful(request)
        if self._held:
            self.faithful(self._held)
        self._held = request if b"INSERT" in request.body else None
        return Reply(204, {}, b"") if self._held else self.faithful(request)

    def without_graph_store(self, request):
        is_load = request.content_type == "application/n-triples"
        return Reply(415, {}, b"Unsupported Media Type") if is_load else self.faithful(request)

    def replacing_graphs(self, request):
        is_load = request.content_type == "application/n-triples"
        return self.faithful(replace(request, method="PUT") if is_load else request)

    def cutting_loads_short(self, request):
        is_load = request.content_type == "application/n-triples"
        return self.faithful(request, b"".join(request.body.splitlines(True)[:90]) if is_load else None)

    def keeping_dropped_graphs(self, request):
        """Only the first time, so that the checks leave nothing."""
        if b"DROP" not in request.body or self._stage:
            return self.faithful(request)
        self._stage = "ignored"
        return Reply(204, {}, b"")

    def committing_each_operation(self, request):
        if b"CREATE GRAPH" not in request.body:
            return self.faithful(request)
        return [self.faithful(request, part) for part in re.split(rb" ; (?=CREATE|CLEAR)", request.body)][-1]

    def inserting_before_it_deletes(self, request):
        """Once, and until a query has seen the new triple, and then another the old one."""
        if request.is_query:
            stage, reply = self._stage, self.faithful(request)
            if self._stage == "inserting" and b"atomic-new" in request.body and b"atomic-new" in reply.body:
                self._stage = "half seen"
            elif stage == "half seen":
                self._has_shown.set()
            return reply
        if self._stage or not (b"atomic-old" in request.body and (parts := _UPDATE.fullmatch(request.body))):
            return self.faithful(request)
        prologue, deletions, insertions, where = parts.groups()
        self._stage = "inserting"
        self.faithful(request, b"%bINSERT %b WHERE %b" % (prologue, insertions, where))
        assert self._has_shown.wait(_HANG_SECONDS)
        return self.faithful(request, b"%bDELETE %b WHERE {}" % (prologue, deletions))

    def testing_on_a_snapshot(self, request):
        if not (b":race>" in request.body and (parts := _UPDATE.fullmatch(request.body))):
            return self.faithful(request)
        prologue, deletions, insertions, where = parts.groups()
        headers = {"Content-Type": "application/sparql-query", "Accept": "application/sparql-results+json"}
        holds = json.loads(
            self.faithful(replace(request, headers=headers), b"%bASK %b" % (prologue, where)).body
        )
        self._rivals.wait(_HANG_SECONDS)
        if not holds["boolean"]:
            return Reply(204, {}, b"")
        return self.faithful(request, b"%bDELETE %b INSERT %b WHERE {}" % (prologue, deletions, insertions))

    def reading_what_is_committed_meanwhile(self, request):
        first = self.faithful(request)
        if not (request.is_query and b"instant-slow" in request.body):
            return first
        self._wait_for_updates(3)
        early, late = json.loads(first.body), json.loads(self.faithful(request).body)
        early["results"]["bindings"][1:] = late["results"]["bindings"][1:]
        return first._replace(body=json.dumps(early).encode())

    def showing_another_graph(self, request):
        path = re.sub(r"(named-graph-uri=[^&]*confined-)named", r"\g<0>&\1secret", request.path)
        return self.faithful(replace(request, path=path))

    def normalising_text(self, request):
        return self.faithful(request, unicodedata.normalize("NFC", request.body.decode()).encode())

    def reading_latin_1(self, request):
        is_load = request.content_type == "application/n-triples"
        return self.faithful(request, request.body.decode("latin-1").encode() if is_load else request.body)

    def rounding_decimals(self, request):
        return self.faithful(request, re.sub(rb'(\.\d{18})\d+("\^\^<[^>]*#decimal>)', rb"\1\2", request.body))

    def forgetting_zones(self, request):
        return self.faithful(request, request.body.replace(b"23:59:59.125+05:30", b"18:29:59.125Z"))

    def limiting_results(self, request):
        reply = self.faithful(request)
        if b'"bindings"' not in reply.body:
            return reply
        results = json.loads(reply.body)
        del results["results"]["bindings"][1000:]
        return reply._replace(body=json.dumps(results, indent=1).encode())

    def reordering_exports(self, request):
        reply = self.faithful(request)
        if b"export-" not in request.body or not reply.body.startswith(b"?s"):
            return reply
        header, *rows = reply.body.splitlines(keepends=True)
        return reply._replace(body=b"".join([header, *reversed(rows)]))

    def skipping_a_filter(self, request):
        return self.faithful(
            request, request.body.replace(b"{ FILTER NOT EXISTS", b"{ FILTER(false) FILTER EXISTS")
        )

    def inferring(self, request):
        reply = self.faithful(request)
        if b"subClassOf" in request.body:
            rule = b"INSERT { GRAPH ?g { ?s a ?d } } WHERE { GRAPH ?g { ?s a ?c . ?c rdfs:subClassOf ?d } }"
            self.faithful(request, b"PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> " + rule)
        return reply

    def rounding_down(self, request):
        return self.faithful(request, request.body.replace(b"ROUND(", b"FLOOR("))
