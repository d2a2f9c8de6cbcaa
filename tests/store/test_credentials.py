"""Passwords, tokens and a private CA, over real HTTP and TLS."""

import codecs
import logging
import os
from urllib.parse import quote

import pytest

from mms.errors import CannotStart, StoreUnavailable
from mms.server.log_format import Formatter
from mms.settings import read_settings, remote_store
from mms.store.remote import connection
from mms.store.remote.connection import NotSent, Refused, Request
from mms.store.remote.fuseki.compaction import CompactionFailed, compact
from tests.support.server import Server, wait_until
from tests.support.stand_ins import Reply, StandIn, basic

PASSWORD, TOKEN = " pässword:密码 ", "token-of/the-tests"
NOWHERE = "https://127.0.0.1:1/mms"
ANN = {"MMS_STORE_USER": "ann", "MMS_STORE_PASSWORD": PASSWORD}


@pytest.mark.parametrize(
    ("environment", "header"),
    [(ANN, basic("ann", PASSWORD)), ({"MMS_STORE_TOKEN": f"{TOKEN}\n"}, f"Bearer {TOKEN}")],
)
def test_credentials_come_from_the_environment(stand_in, reach, environment, header):
    assert reach(stand_in(StandIn, authorization=header).url, **environment).holds([])


@pytest.mark.parametrize(("password", "encoding"), [("p@ss/é", "latin-1"), (PASSWORD, "utf-8")])
def test_credentials_come_from_the_url(stand_in, reach, password, encoding):
    front = stand_in(StandIn, authorization=basic("ann", password, encoding))
    assert reach(front.url.replace("//", f"//ann:{quote(password, '')}@")).holds([])


@pytest.mark.parametrize(
    "saved",
    [
        PASSWORD.encode(),
        f"{PASSWORD}\n".encode(),
        codecs.BOM_UTF8 + f"{PASSWORD}\r\n".encode(),
        f"{PASSWORD}\r\n\r\n".encode("utf-16"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(stand_in, reach, tmp_path, saved):
    (file := tmp_path / "password").write_bytes(saved)
    front = stand_in(StandIn, authorization=basic("ann", PASSWORD))
    assert reach(front.url, MMS_STORE_USER="ann", MMS_STORE_PASSWORD_FILE=file).holds([])


def test_a_file_is_read_again_when_it_changes_and_may_be_gone_meanwhile(stand_in, reach, tmp_path):
    (file := tmp_path / "token").write_text("first")
    front = stand_in(StandIn, authorization="Bearer first")
    store = reach(front.url, MMS_STORE_TOKEN_FILE=file)
    for step in (file.unlink, file.touch):
        step()
        assert store.holds([])
    (new := tmp_path / "new").write_text("other")
    new.replace(file)
    front.authorization = "Bearer other"
    assert store.holds([])


def test_a_pipe_is_read_once(stand_in, reach):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"):
        with os.fdopen(writing, "w") as pipe:
            pipe.write(TOKEN)
        front = stand_in(StandIn, authorization=f"Bearer {TOKEN}")
        assert reach(front.url, MMS_STORE_TOKEN_FILE=f"/dev/fd/{reading}").holds([])


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"MMS_STORE_USER": "ann"}, "MMS_STORE_USER needs MMS_STORE_PASSWORD"),
        ({"MMS_STORE_PASSWORD": "hunter2"}, "MMS_STORE_PASSWORD needs MMS_STORE_USER"),
        (ANN | {"MMS_STORE_USER": "ann:hunter2"}, "colon"),
        (ANN | {"MMS_STORE_PASSWORD_FILE": "f"}, "MMS_STORE_PASSWORD and MMS_STORE_PASSWORD_FILE cannot"),
        (ANN | {"MMS_STORE_TOKEN": "hunter2"}, "MMS_STORE_USER and MMS_STORE_TOKEN cannot"),
        (
            {"MMS_STORE_TOKEN_FILE": "f", "MMS_STORE_AWS_REGION": "eu-west-1"},
            "and MMS_STORE_AWS_REGION cannot",
        ),
        ({"MMS_STORE_AWS_REGION": "Ireland"}, "must be a region"),
        ({"MMS_STORE_TOKEN": "Bearer hunter2"}, "MMS_STORE_TOKEN must be the token alone"),
        ({"MMS_STORE_TOKEN_FILE": "hunter2"}, "MMS_STORE_TOKEN_FILE cannot be read: No such file"),
        ({"MMS_STORE_CA": "missing.pem"}, "MMS_STORE_CA cannot be read: No such file"),
        ({"MMS_STORE_CA": __file__}, "MMS_STORE_CA must name a file of certificates"),
        (
            {"MMS_STORE_QUERY_URL": "http://127.0.0.1:1/", "MMS_STORE_CA": "f"},
            "none of the store's URLs is https",
        ),
        (ANN | {"MMS_STORE_UPDATE_URL": "https://ann:hunter2@127.0.0.1:1/"}, "URL cannot be combined with"),
    ],
)
def test_settings_that_cannot_work_stop_the_start(reach, environment, cause):
    with pytest.raises(CannotStart, match=cause) as refusal:
        reach(**{"MMS_STORE_QUERY_URL": NOWHERE} | environment)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (b"\n", "is empty"),
        (b"a\nb\n", "more than one line"),
        (b"\xe9", "UTF-8"),
        (b"a" * 70_000, "more than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "file",
)
def test_a_file_that_holds_no_secret_stops_the_start(reach, tmp_path, saved, cause):
    (file := tmp_path / "password").write_bytes(saved)
    with pytest.raises(CannotStart, match=f"MMS_STORE_PASSWORD_FILE .*{cause}"):
        reach(NOWHERE, MMS_STORE_USER="ann", MMS_STORE_PASSWORD_FILE=file)


@pytest.mark.parametrize(
    ("environment", "status", "words"),
    [
        ({}, 401, "wants credentials; set MMS_STORE_USER"),
        (ANN, 401, "does not accept the credentials from MMS_STORE_USER and MMS_STORE_PASSWORD"),
        ({"MMS_STORE_TOKEN": TOKEN}, 403, "from MMS_STORE_TOKEN are wrong, or lack the right"),
    ],
)
def test_a_refusal_names_the_setting(stand_in, reach, environment, status, words):
    front = stand_in(StandIn)
    front.next_replies = [Reply(status, f"Not {PASSWORD} or {TOKEN}".encode())]
    with pytest.raises(Refused, match=f"{status}: .*{words}") as refusal:
        reach(front.url, **environment).holds([])
    assert not any(secret in refusal.value.message for secret in (PASSWORD, TOKEN))


def test_an_error_page_that_quotes_the_request_loses_the_token(stand_in, reach):
    front = stand_in(StandIn)
    front.next_replies = [Reply(502, f"Authorization: Bearer {TOKEN}".encode())]
    with pytest.raises(Refused, match=r"502: Authorization: Bearer \[hidden\]"):
        reach(front.url, MMS_STORE_TOKEN=TOKEN).holds([])


def test_a_redirect_takes_no_credentials_elsewhere(stand_in, reach):
    front, other = stand_in(StandIn), stand_in(StandIn)
    front.next_replies = [Reply(307, headers={"Location": other.url})]
    with pytest.raises(Refused):
        reach(front.url, **ANN).holds([])
    assert other.seen == []


def test_no_repr_or_log_line_shows_a_secret(tmp_path):
    url = "https://ann:hunter2@127.0.0.1:1/"
    (file := tmp_path / "token").write_text(TOKEN)
    urls = dict.fromkeys(("FLEXO_MMS_QUERY_URL", "FLEXO_MMS_UPDATE_URL", "MMS_STORE_UPDATE_URL"), url)
    for secret, environment in ((PASSWORD, ANN), (TOKEN, {"MMS_STORE_TOKEN_FILE": str(file)})):
        settings = read_settings(urls | environment)
        formatter = Formatter(settings, is_json=False)
        (settings.store_access.password or settings.store_access.token).current()
        shown = repr((settings, remote_store(url, settings), Request(url, 1)))
        assert secret not in shown
        assert "hunter2" not in shown
        assert " <[hidden]>" in formatter.format(logging.makeLogRecord({"msg": f"<{secret}>", "name": "mms"}))


@pytest.mark.parametrize(
    ("url", "environment", "proxy", "warnings"),
    [
        ("http://store.invalid/mms", ANN, "", 1),
        ("http://ann:hunter2@store.invalid/mms", {}, "", 1),
        ("http://127.0.0.1:1/mms", ANN, "http://proxy.invalid", 1),
        ("http://store.invalid/mms", {}, "", 0),
        ("https://store.invalid/mms", ANN, "", 0),
        ("http://localhost:1/mms", ANN, "", 0),
    ],
)
def test_credentials_in_the_clear_draw_one_warning(
    reach, caplog, monkeypatch, url, environment, proxy, warnings
):
    """Opening a store sends nothing, and looks up no name."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("http_proxy" if proxy else "no_proxy", proxy or "*")
    connection._warn_of_clear_text.cache_clear()
    for _ in range(2):
        reach(url, **environment)
    assert caplog.text.count(".invalid in the clear") == len(caplog.records) == warnings


@pytest.mark.parametrize(
    ("certificate", "is_trusted", "cause"),
    [
        ({}, False, "certificate fails the check .*MMS_STORE_CA"),
        ({"address": "127.0.0.2"}, True, "certificate is for another host"),
        ({"last_year": 1961}, True, "certificate has expired"),
    ],
)
def test_a_failed_check_of_the_certificate_says_why(
    stand_in, reach, authority, certificate, is_trusted, cause
):
    front = stand_in(StandIn, authority.context(**certificate))
    with pytest.raises(NotSent, match=cause):
        reach(front.url, MMS_STORE_CA=authority.file if is_trusted else "", **ANN).holds([])
    assert front.seen == []


def test_a_store_without_tls_has_not_seen_a_request_for_https(fuseki, reach):
    with pytest.raises(NotSent, match="no TLS connection"):
        reach(fuseki.url.replace("http:", "https:")).holds([])


def test_a_ca_file_that_goes_missing_is_an_outage(stand_in, reach, authority, tmp_path):
    (file := tmp_path / "ca.pem").write_bytes(authority.file.read_bytes().replace(b"\n", b"\r\n"))
    store = reach(stand_in(StandIn, authority.context()).url, MMS_STORE_CA=file)
    store.dialect().connection.renew()
    file.rename(away := tmp_path / "away")
    with pytest.raises(StoreUnavailable, match="certificates cannot be used"):
        store.holds([])
    away.rename(file)
    assert store.holds([])


def test_a_compaction_uses_the_same_means(stand_in, reach, authority):
    front = stand_in(StandIn, authority.context(), basic("ann", PASSWORD))
    reach(front.url, MMS_STORE_CA=authority.file, **ANN).dialect().compact()
    assert "/$/compact/mms" in {seen.path for seen in front.seen}


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([Reply(401)], "does not accept the credentials from MMS_STORE_USER and MMS_STORE_PASSWORD"),
        ([Reply(403)], "MMS_STORE_PASSWORD are wrong, or lack the right"),
        ([Reply(200, b'{"taskId": "1"}'), Reply(403)], "MMS_STORE_PASSWORD are wrong, or lack the right"),
        ([Reply(404)], "does not offer compaction"),
    ],
)
def test_a_refused_compaction_says_why(stand_in, reach, replies, cause):
    front = stand_in(StandIn)
    fuseki = reach(front.url, **ANN).dialect()
    front.next_replies += replies
    with pytest.raises(CompactionFailed, match=cause):
        compact(fuseki.connection, front.url)


def test_a_service_reaches_its_store_and_its_replica_with_a_token_that_is_rotated(
    stand_in, authority, tmp_path
):
    (file := tmp_path / "token").write_text(f"{TOKEN}\n")
    front, replica = (stand_in(StandIn, authority.context(), f"Bearer {TOKEN}") for _ in range(2))
    settings = {
        "MMS_STORE_TOKEN_FILE": file,
        "MMS_STORE_CA": authority.file,
        "FLEXO_MMS_QUERY_URL": replica.url,
    }
    with Server(tmp_path, front.url, MMS_LOG_LEVEL="debug", **settings) as server:
        repo = server.client().new_repo()
        repo.commit("INSERT DATA { <urn:a> <urn:p> 1 }")
        assert repo.ask("ASK { ?s ?p 1 }")
        assert any("graph-uri" in seen.query for seen in replica.seen)

        front.authorization = replica.authorization = "Bearer the-next"
        refused = repo.query("ASK {}")
        assert (refused.status_code, "MMS_STORE_TOKEN_FILE" in refused.text) == (503, True)
        file.write_text("the-next")
        wait_until(lambda: repo.query("ASK {}").ok)
        assert TOKEN not in refused.text + server.log()
