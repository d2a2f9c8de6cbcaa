"""Requests to a folder that is open in the test's own process. tests/client has more of them."""

import io
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import mms
from mms import errors
from mms.in_process import open_folders
from mms.readers.watch import Watch
from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.server import wait_until

MODEL = "".join(f"<urn:x:s{n}> <urn:x:p> {n} .\n" for n in range(1_500)).encode()
CROSS_JOIN = "{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"
ENDLESS = f"SELECT (SUM(?c + ?f + ?i + ?l) AS ?n) {CROSS_JOIN}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data").resolve() / "my models"


@pytest.fixture(scope="module")
def client(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MMS_MAX_BODY", "2e6")
        patch.setenv("MMS_QUERY_MEMORY", "40e6")
        patch.setenv("MMS_QUERY_TIMEOUT", "3600")
        client = mms.open(folder)
    with client:
        client.create_repo("acme/large").branch().commit(MODEL)
        yield client


@pytest.fixture
def large(client):
    return client.version("acme/large")


@pytest.fixture
def wait_until_idle(client, folder):
    return lambda: wait_until(lambda: not open_folders._held[folder]._exchanges)


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def test_a_query_has_its_limits(client, large):
    with pytest.raises(errors.QueryTooLarge):
        large.select(f"SELECT * {CROSS_JOIN} ORDER BY ?l")
    with pytest.raises(errors.QueryTimeout):
        client.transport.send("GET", f"{large._path}/query", params={"query": ENDLESS, "timeout": 0.05})


def test_an_endless_reply_is_read_as_it_comes_and_stops_when_it_is_dropped(large, wait_until_idle):
    reply = large.query(f"SELECT * {CROSS_JOIN}", accept="text/csv", stream=True)
    chunks = reply.iter_content(100_000)
    assert next(chunks).startswith(b"a,b,c,")
    assert all(next(chunks) for _ in range(10))
    del reply, chunks
    wait_until_idle()


def test_a_reply_that_is_cut_short_is_an_error(client, large, folder):
    reply = large.query(f"SELECT * {CROSS_JOIN}", accept="text/csv", stream=True)
    for runner in open_folders._held[folder]._service.readers.watch._running.values():
        runner.kill()
    with pytest.raises(errors.Unavailable, match="cut short"):
        client.transport.download(reply, io.BytesIO())


def test_a_body_is_read_only_as_far_as_it_is_wanted_and_its_failure_commits_nothing(large):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"\n" * size

    class Failing(io.BytesIO):
        def read(self, size):
            if self.tell():
                raise OSError("the drive was pulled")
            return super().read(size)

    head = large.head()
    with pytest.raises(errors.TooLarge):
        large.commit(Endless(), dataset=False)
    with pytest.raises(OSError, match="pulled"):
        large.commit(Failing(b"<urn:x:a> <urn:x:p> 1 ."))
    assert large.head() == head


def test_ctrl_c_stops_a_query(large, monkeypatch, wait_until_idle):
    run = Watch.run
    with monkeypatch.context() as patch:
        patch.setattr(Watch, "run", lambda *arguments: press_ctrl_c() or run(*arguments))
        with pytest.raises(KeyboardInterrupt):
            large.select(ENDLESS)
    wait_until_idle()
    assert large.select("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }") == [{"n": 1_500}]


def test_ctrl_c_during_a_load_commits_nothing(client, monkeypatch, wait_until_idle):
    master, load, is_caught = (
        client.create_repo("acme/loaded").branch(),
        EmbeddedStore.load,
        threading.Event(),
    )

    def load_and_interrupt(*arguments):
        load(*arguments)
        if threading.current_thread().name == "mms-request":
            press_ctrl_c()
            is_caught.wait()

    with monkeypatch.context() as patch:
        patch.setattr(EmbeddedStore, "load", load_and_interrupt)
        with pytest.raises(KeyboardInterrupt):
            master.commit(MODEL)
    is_caught.set()
    wait_until_idle()
    assert len(list(master.log())) == 1
    assert master.commit(MODEL).added == 1_500
    assert client.repo("acme/loaded").verify() == []


def test_threads_share_a_client_and_a_log_comes_in_pages(client):
    master = client.create_repo("acme/shared").branch()
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda n: master.update(f"INSERT DATA {{ <urn:x:a> <urn:x:p> {n} }}"), range(8)))
    pages = list(client.transport.pages(f"{master._path}/log", limit=4))
    assert list(map(len, pages)) == [4, 4, 1]
    assert {commit["id"] for page in pages[:2] for commit in page} == {outcome.commit for outcome in made}
    assert master.head().author.endswith("root")


def test_a_versions_url_names_it_in_a_query_and_leads_to_no_service(client, large, folder):
    lock = client.repo("acme/large").create_lock("kept")
    assert lock.url == f"{folder.as_uri()}/orgs/acme/repos/large/locks/kept"
    assert large.ask(f"ASK {{ GRAPH <{lock.url}> {{ <urn:x:s7> ?p 7 }} }}")
    with pytest.raises(errors.NotAllowed, match="no address"):
        lock.sparql_wrapper()
