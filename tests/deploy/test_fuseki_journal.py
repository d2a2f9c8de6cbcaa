"""Fuseki starts again wherever a kill has stopped the writing of its journal."""

import struct
import subprocess
import zlib

import pytest
import requests

from tests.support.fuseki import LocalFuseki, skip_without_fuseki

REDO = 1


def entry(data):
    """As Jena writes it: the length, a checksum, the type and a component's id, and then the data."""

    def header(checksum):
        return struct.pack(">iIi4s", len(data), checksum, REDO, b"spog")

    return header(zlib.adler32(header(0) + data)) + data


@pytest.fixture
def own(tmp_path):
    with skip_without_fuseki():
        server = LocalFuseki(tmp_path)
    try:
        server.start()
        yield server
    finally:
        server.stop()


def add(server, n):
    requests.post(server.url, {"update": f"INSERT DATA {{ <urn:s> <urn:p> {n} }}"}).raise_for_status()


def values(server):
    query = {"query": "SELECT ?n { ?s ?p ?n } ORDER BY ?n"}
    return list(map(int, requests.post(server.url, query, headers={"Accept": "text/csv"}).text.split()[1:]))


def test_an_entry_that_a_kill_has_cut_short_is_dropped(own):
    whole, journal = entry(bytes(24)), own.database / "Data-0001/journal.jrnl"
    for n, torn in enumerate((whole * 2 + whole[:16], whole[:10])):
        add(own, n)
        own.kill()
        journal.write_bytes(torn)
        own.start()
        assert values(own) == list(range(n + 1))
    assert own.log().count("unfinished entry") == 2

    # To a second server on the same folder, an entry that is being written looks the same.
    journal.write_bytes(whole[:16])
    second = subprocess.run([own.script, own.database.parent, str(own.port)], capture_output=True, text=True)
    assert (second.returncode != 0, "lock" in second.stderr) == (True, True)
    assert journal.read_bytes() == whole[:16]
