"""`python -m tests.formats.write NAME` keeps a sample of what this version stores, for later ones to open.

A sample is never changed. When a format changes, write another beside it.
"""

import json
import lzma
import sys
import tarfile
import tempfile
from pathlib import Path

import pyoxigraph as ox

from tests.support.client import expect
from tests.support.command import Command
from tests.support.furnishing import ROOT, R, everything, furnish
from tests.support.server import Server, wait_until
from tests.support.tokens import SECRET, signed_in


def write(sample, scratch):
    with Server(scratch, JWT_SECRET=SECRET, MMS_SWEEP_INTERVAL=0.2) as server:
        client, command = signed_in(server, "root"), Command(server, MMS_TOKEN=ROOT)
        artifact = furnish(client, triples=1_000, noise=2, artifact_bytes=300)
        wait_until(lambda: client.json("/nameservice/acme/probe:side")["index_t"] == 2)
        answers = {path: body.decode("latin-1") for path, body in everything(server, artifact).items()}
        (sample / "answers.json.xz").write_bytes(lzma.compress(json.dumps(answers).encode()))
        (sample / "master.pack").write_bytes(expect(client.get(f"{R}/branches/master/pack"), 200).content)
        command("backup", sample / "site.backup")
        command("push", "acme/probe", scratch / "remote")
        command("checkout", "acme/probe", scratch / "working-copy")
        server.stop()
    with lzma.open(sample / "embedded.nq.xz", "wb") as dump:
        ox.Store.read_only(str(server.data / "oxigraph")).dump(dump, ox.RdfFormat.N_QUADS)
    with tarfile.open(sample / "folders.tar.xz", "w:xz") as archive:
        for name in ("remote", "working-copy"):
            archive.add(scratch / name, name)


if __name__ == "__main__":
    (folder := Path(__file__).parent / sys.argv[1]).mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        write(folder, Path(temporary))
