"""Who may have a data folder, and what is left when they let go."""

import io
import os
import signal
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import mms
from mms import errors
from mms.in_process import open_folders
from tests.support.command import Command
from tests.support.folder_command import OnFolder
from tests.support.forked_command import run_forked
from tests.support.git import GitRepo, turtle
from tests.support.server import Server, environment, wait_until

MODEL = "".join(f'<urn:x:s{n}> <urn:x:p> "part {n}" .\n' for n in range(400)).encode()
SHAPES = (
    b"PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetSubjectsOf <urn:x:q> ; sh:nodeKind sh:BlankNode ."
)
COUNT = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"


def modes(folder):
    return {stat.S_IMODE(path.stat().st_mode) for path in [folder, *folder.rglob("*")]}


def holdings(folder):
    """What this process has, apart from the threads and processes that other tests have left to end."""
    own = psutil.Process()
    files = {file.path for file in own.open_files() if file.path.startswith(str(folder))}
    return {*threading.enumerate(), *own.children(recursive=True), *files}


def test_closing_ends_what_is_under_way_and_leaves_nothing(tmp_path):
    before = holdings(tmp_path)
    with ThreadPoolExecutor(2) as pool, mms.open(tmp_path) as client:
        (master := client.create_repo("acme/probe").branch()).commit(MODEL)
        master.set_shapes(SHAPES)
        with pytest.raises(errors.ShapesViolated) as raised:
            master.update("INSERT DATA { <urn:x:a> <urn:x:q> 1 }")
        assert raised.value.violations[0]["focus"] == "urn:x:a"
        assert master.search("399")[0]["subject"] == "urn:x:s399"
        assert len(client.repo("acme/probe").version(master.head().parents[0]).graph()) == 0
        readers = open_folders._held[tmp_path.resolve()]._service.readers
        wait_until(lambda: master.select(COUNT) == [{"n": 400}] and readers.embedded.answers["memory"])
        with pytest.raises(errors.FolderInUse, match="this process has"):
            mms.open(tmp_path / "x" / "..")

        cross_join = "{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"
        unread = master.query(f"SELECT * {cross_join}", stream=True)
        waiting = [
            pool.submit(list, master.watch()),
            pool.submit(master.select, f"SELECT (MAX(CONCAT(?c, ?f, ?i, ?l)) AS ?n) {cross_join}"),
        ]
        wait_until(lambda: readers.watch.running() == 2)
    assert holdings(tmp_path) <= before
    assert [type(future.exception()) for future in waiting] == [errors.ClientClosed] * 2
    with pytest.raises(errors.Unavailable, match="cut short"):
        client.transport.download(unread, io.BytesIO())
    with pytest.raises(errors.ClientClosed, match="has been closed"):
        master.head()
    assert (modes(tmp_path), (tmp_path / "checkpoints").exists()) == ({0o700, 0o600}, False)

    # A client that is dropped lets go too, but not while one of its versions is in use.
    hits = mms.open(tmp_path).version("acme/probe").search("399")
    assert hits
    with mms.open(tmp_path) as client:
        assert client.repo("acme/probe").verify() == []


def test_a_folder_goes_back_and_forth_between_a_program_and_a_service(tmp_path, monkeypatch):
    monkeypatch.setattr("mms.store.oxigraph.data_folder._CLAIM_ATTEMPTS", 1)
    server, laptop = Server(tmp_path), OnFolder(tmp_path / "laptop")
    with mms.open(server.data) as client:
        client.create_repo("acme/probe").branch().commit(turtle(":a :p 1").encode())
        refused = run_forked(["--data", server.data, "serve", "--port", "0"], environment())
        assert (refused.returncode, f"process {os.getpid()} has it open" in refused.stderr) == (1, True)

    with server:
        with pytest.raises(errors.FolderInUse, match=f"the service at {server.url}"):
            mms.open(server.data)
        assert f"mms --url {server.url}" in OnFolder(server.data).fails("repo", "list")
        remote = f"{server.url}/orgs/acme/repos/probe"
        laptop("clone", remote, "my/probe")
        laptop("update", "my/probe", "INSERT DATA { <urn:x:a> <urn:x:p> 2 }")
        laptop("push", "my/probe", remote)
        Command(server)("update", "acme/probe", "INSERT DATA { <urn:x:a> <urn:x:p> 3 }")
        laptop("pull", "my/probe", remote)
        for store in (server.data, f"{server.data.as_uri()}/orgs/acme/repos/probe"):
            assert "cannot be a remote" in laptop.fails("push", "my/probe", store)

    with mms.open(server.data) as client, mms.open(tmp_path / "laptop") as other:
        assert len(client.version("acme/probe").graph()) == 3
        assert client.version("acme/probe").head().hash == other.version("my/probe").head().hash


def test_commands_import_check_out_back_up_and_restore(tmp_path):
    first, second, copy = OnFolder(tmp_path / "first"), OnFolder(tmp_path / "second"), tmp_path / "copy"
    (git := GitRepo.create(tmp_path / "git")).commit({"model.ttl": turtle(":a :p 1")})
    first("import-git", git.path, "acme/probe", "model.ttl")
    first("checkout", "acme/probe", copy)
    for partition in copy.glob("data/*.jsonl"):
        partition.write_text(partition.read_text().replace("urn:x:p", "urn:x:q"))
    first("commit", copy, "-m", "Rename")
    first("backup", tmp_path / "backup")
    second("restore", tmp_path / "backup")
    assert second.json("log", "acme/probe") == first.json("log", "acme/probe")
    assert ":a :q 1" in second("export", "acme/probe")
    assert len(list(first.folder.glob("oxigraph/LOG.old.*"))) == 2


def test_a_slip_in_the_folders_name_changes_nothing(tmp_path):
    (documents := tmp_path / "documents").mkdir(0o750)
    (letter := documents / "letter.txt").write_text("Dear")
    assert "there is no data folder" in OnFolder(tmp_path / "typo").fails("repo", "list")
    for arguments in (["repo", "create", "a/b"], ["serve", "--port", "0"], ["import-flexo", letter]):
        assert "holds other things, such as letter.txt" in OnFolder(documents).fails(*arguments)
    for wrong, cause in ((letter, "Not a directory"), ("", "not the name"), ("http://x", "not the name")):
        with pytest.raises(errors.MmsError, match=cause):
            mms.open(wrong)
    for arguments in (
        ["--url", "http://127.0.0.1:1", "repo", "list"],
        ["serve", "--store", "http://127.0.0.1:1/mms"],
        ["import-flexo", letter, "--data", tmp_path / "other"],
    ):
        assert "Give " in OnFolder(tmp_path / "new").fails(*arguments, status=2)
    assert "names no folder" in OnFolder("").fails("repo", "list", status=2)
    assert (set(tmp_path.rglob("*")), documents.stat().st_mode & 0o777) == ({documents, letter}, 0o750)


SCRIPT = """
import logging, os, resource, signal, socket, sys, psutil, mms

def state():
    loggers = [(log.level, log.handlers[:]) for log in map(logging.getLogger, ("", "mms"))]
    limits = [resource.getrlimit(limit) for limit in (resource.RLIMIT_NOFILE, resource.RLIMIT_CORE)]
    signals = [signal.getsignal(n) for n in signal.valid_signals()], signal.pthread_sigmask(0, [])
    return os.umask(0o022), sys.getswitchinterval(), loggers, limits, signals, dict(os.environ)

socket.setdefaulttimeout(60)
state()
before = state()
master = mms.open("data").create_repo("acme/probe").branch()
os.chdir("/")
master.commit(b"<urn:x:a> <urn:x:p> [ <urn:x:p> 'aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa!' ] .")
master.commit(b"<urn:x:a> <urn:x:q> [ <urn:x:q> 1 ] ." * 200, add=True)
master.export(open(os.devnull, "wb"), pretty=True)
assert state() == before
own = psutil.Process()
assert not [found for process in (own, *own.children(True)) for found in process.net_connections()]

if not os.fork():
    try:
        master.head()
    except mms.errors.ClientClosed as error:
        print(error, flush=True)
    os._exit(0)
assert os.wait()[1] == 0
master.update("INSERT DATA { <urn:x:a> <urn:x:p> 2 }")
shape = b"PREFIX : <http://www.w3.org/ns/shacl#> [] "
master.set_shapes(shape + b":targetClass <urn:x:None> ; :pattern 'a' .")
print("checking", flush=True)
master.set_shapes(shape + b":targetObjectsOf <urn:x:p> ; :pattern '^(a+)+$' .")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it looks at other processes' sockets and files' modes")
def test_a_script_keeps_its_process_as_it_was_and_loses_nothing_when_it_is_killed(tmp_path):
    """It has no main guard, and the settings of a service elsewhere."""
    (tmp_path / "script.py").write_text(SCRIPT)
    nowhere = "http://127.0.0.1:1"
    urls = [f"FLEXO_MMS_{kind}_URL" for kind in ("QUERY", "UPDATE")] + [
        "MMS_URL",
        "http_proxy",
        "JWT_JWKS_URL",
    ]
    settings = environment(
        PYTHONPATH=Path(mms.__file__).parents[1], MMS_QUERY_TIMEOUT=3600, **dict.fromkeys(urls, nowhere)
    )
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, cwd=tmp_path, env=settings, stdout=subprocess.PIPE, text=True) as script:
        try:
            assert "forked from" in script.stdout.readline()
            assert script.stdout.readline() == "checking\n"
            children = psutil.Process(script.pid).children(recursive=True)
            (validator,) = (child for child in children if "validator" in child.cmdline()[-1])
            spent = validator.cpu_times().user
            wait_until(lambda: validator.cpu_times().user > spent + 0.1)
        finally:
            script.send_signal(signal.SIGKILL)
    try:
        wait_until(lambda: not any(map(is_running, children)))
    finally:
        for child in filter(is_running, children):
            child.kill()
    assert modes(tmp_path / "data") == {0o700, 0o600}

    # This one forgets to close, with a reply unread.
    cross_join = " . ".join(f"[] ?p{n} []" for n in range(20))
    forgetful = (
        "import mms; master = mms.open('data').version('acme/probe');"
        f"unread = master.query('SELECT * {{ {cross_join} }}', stream=True);"
        "print(len(master.graph()))"
    )
    ended = subprocess.run(
        [sys.executable, "-c", forgetful],
        cwd=tmp_path,
        env=settings,
        capture_output=True,
        timeout=60,
        check=True,
    )
    # Its readers share its standard error, so they have ended too.
    assert (ended.stdout, ended.stderr) == (b"403\n", b"")


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("words", [["load"], ["update", "-f"]])
def test_a_command_takes_the_folder_only_once_its_pipe_has_ended(tmp_path, words):
    (command := OnFolder(tmp_path / "models"))("repo", "create", "acme/probe")
    reader = [sys.executable, "-m", "mms", "--data", command.folder, words[0], "acme/probe", *words[1:], "-"]
    with subprocess.Popen(reader, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as reading:
        # This is more than a pipe holds, so the command has begun to read.
        reading.stdin.write(b"# A comment\n" * 100_000)
        command("update", "acme/probe", "INSERT DATA { <urn:a> <urn:p> 1 }")
        triple = b"<urn:a> <urn:p> 2 ."
        reading.communicate(triple if words == ["load"] else b"CLEAR ALL ; INSERT DATA { %s }" % triple)
    assert command("query", "acme/probe", "SELECT ?o { ?s ?p ?o }") == "o\n2\n"
