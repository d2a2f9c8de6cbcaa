"""A provider's keys: which are used, when they are fetched, and what its faults cost."""

from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from itertools import islice
from types import SimpleNamespace

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from mms.access.tokens import Verifier
from mms.access.tokens.key_sets import ProviderFault, fetch_keys
from mms.access.tokens.provider import Pace, Provider
from mms.errors import Unauthenticated, Unavailable
from mms.settings import read_settings
from tests.support.provider import (
    StandIn,
    answering,
    hanging,
    private_key,
    published,
    resetting,
    token,
    without_end,
)
from tests.support.server import wait_until
from tests.support.tokens import CLAIMS, SECRET

NEVER = 3600
OK = b"HTTP/1.1 200 OK\r\n"
FAULTS = {
    "reset": resetting,
    "no reply": lambda request: None,
    "not HTTP": lambda request: request.wfile.write(b"SSH-2.0\r\n"),
    "500": answering({"keys": []}, 500),
    "404": answering(b"", 404),
    "redirect": answering(b"", 302, Location="/login"),
    "HTML": answering(b"<html>Sign in</html>"),
    "not text": answering(b"\xff\xfe\xfd"),
    "cut short": answering(b'{"keys": [', **{"Content-Length": 500}),
    "deep": answering(b"[" * 100_000),
    "array": answering([]),
    "discovery document": answering({"jwks_uri": "/keys"}),
    "keys not an array": answering({"keys": 1}),
    "empty": answering({"keys": []}),
    "unusable": answering({"keys": [1, {}, {"kid": []}, {"kid": "first", "kty": "RSA", "n": 1, "e": []}]}),
    "only a secret": answering({"keys": [{"kid": "first", "kty": "oct", "k": "c2VjcmV0"}]}),
    "huge": without_end(OK + b"\r\n", b" " * 65536, 0),
}


@pytest.fixture
def clock():
    return SimpleNamespace(now=0)


@pytest.fixture
def start(stand_in, clock):
    """Gives a function from a token to its status. No time passes, unless a test lets it."""

    def start_(**times):
        pace = Pace(**{"refresh": NEVER, "retry": NEVER, "patience": NEVER, "fetch": NEVER} | times)
        provider = stack.enter_context(closing(Provider(stand_in.url, pace, lambda: clock.now)))
        settings = read_settings({"JWT_JWKS_URL": stand_in.url, "JWT_SECRET": SECRET}).authentication
        verifier = Verifier(settings, provider)

        def status(text):
            try:
                return verifier.identify(text) and 200
            except Unauthenticated:
                return 401
            except Unavailable:
                return 503

        return status

    with ExitStack() as stack:
        yield start_


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_only_the_tokens_whose_key_is_unknown(stand_in, start, fault):
    status = start()
    assert status(token("first")) == 200
    stand_in.answer = FAULTS[fault]
    assert [status(token("second")), status(token("first"))] == [503, 200]
    assert status(jwt.encode(CLAIMS | {"username": "ann"}, SECRET)) == 200
    assert [status("not.a.token"), status(token("second", kid="first"))] == [401, 401]
    assert set(stand_in.fetches) == {"/keys"}

    stand_in.publish(published("second"))
    assert [status(token("second")), status(token("first"))] == [200, 401]


@pytest.mark.parametrize(
    "answer",
    [hanging, without_end(OK + b"X: ", b"x", 0.005), without_end(OK + b"\r\n", b" ", 0.005)],
    ids=["silence", "trickling head", "trickling body"],
)
def test_a_fetch_has_one_time_limit_for_the_whole_reply(stand_in, answer):
    stand_in.answer = answer
    with pytest.raises(ProviderFault, match="did not answer"):
        fetch_keys(stand_in.url, 0.05)


def test_keys_come_over_tls_only_from_a_provider_that_is_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with StandIn().use_tls(certificate := tmp_path / "provider.pem") as stand_in:
        with pytest.raises(ProviderFault, match="CERTIFICATE_VERIFY_FAILED"):
            fetch_keys(stand_in.url, NEVER)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert list(fetch_keys(stand_in.url, NEVER)) == ["first"]


def test_a_provider_that_is_down_at_the_start_is_asked_again_unprompted(stand_in, start):
    stand_in.answer = FAULTS["500"]
    status = start(retry=0.01, burst=0)
    assert status(token("first")) == 503
    stand_in.publish(published("first"))
    wait_until(lambda: status(token("first")) == 200)


def test_a_withdrawn_key_stops_working_though_no_token_asks_for_a_fetch(stand_in, start):
    status = start(refresh=0.01, burst=0)
    assert status(token("first")) == 200
    stand_in.publish(published("second"))
    wait_until(lambda: status(token("first")) == 401)


def test_a_key_that_is_replaced_under_its_id_stops_working(stand_in, start):
    status = start(refresh=0.01)
    assert status(token("first")) == 200
    stand_in.publish(published("second", kid="first"))
    wait_until(lambda: status(token("first")) == 401)
    assert status(token("second", kid="first")) == 200


def test_a_hanging_fetch_holds_no_known_key_and_only_so_many_unknown_ones(stand_in, start):
    status = start(most_waiting=3)
    assert status(token("first")) == 200
    stand_in.answer, new = hanging, token("second")
    with ThreadPoolExecutor(8) as pool:
        replies = [pool.submit(status, new) for _ in range(8)]
        try:
            assert [reply.result() for reply in islice(as_completed(replies, 30), 5)] == [503] * 5
            assert status(token("first")) == 200
            stand_in.publish(published("second"))
        finally:
            stand_in.release.set()
    assert sorted(reply.result() for reply in replies) == [200] * 3 + [503] * 5
    assert len(stand_in.fetches) == 2


def test_nobody_waits_for_a_fetch_that_is_overdue(stand_in, start, clock):
    stand_in.answer = hanging
    status = start()
    wait_until(lambda: stand_in.fetches)
    clock.now += NEVER
    assert status(token("first")) == 503


@pytest.mark.parametrize(("fault", "refusal"), [(None, 401), ("500", 503)])
def test_a_flood_of_unknown_keys_does_not_reach_the_provider(stand_in, start, clock, fault, refusal):
    status, pace = start(), Pace()
    assert status(token("first")) == 200
    stand_in.answer = FAULTS.get(fault, stand_in.answer)
    clock.now += NEVER
    assert {status(token("first", kid=f"made-up-{n}")) for n in range(30)} == {refusal}
    assert len(stand_in.fetches) == 1 + pace.burst

    stand_in.publish(published("second"))
    clock.now += pace.pause
    assert [status(token("second")), status(token("first"))] == [200, 401]
    assert len(stand_in.fetches) == 2 + pace.burst


def test_only_public_signing_keys_count_and_one_that_names_its_algorithm_has_no_other(stand_in, start):
    curves = {"ES384": ec.generate_private_key(ec.SECP384R1()), "EdDSA": ed25519.Ed25519PrivateKey.generate()}
    stand_in.publish(
        published("second", kid="first", use="enc", alg="RSA-OAEP"),
        published("first"),
        published("second", kid="enc", use="enc", alg=None),
        published("second", kid="wrap", use=None, alg=None, key_ops=["wrapKey"]),
        published("second", kid="oaep", use=None, alg="RSA-OAEP"),
        published("second", kid="bare", use=None, alg=None),
        published("second", kid="broken", n="!"),
        jwt.algorithms.RSAAlgorithm.to_jwk(private_key("second"), as_dict=True)
        | {"kid": "leaked", "key_ops": ["verify"]},
        *(
            jwt.get_algorithm_by_name(name).to_jwk(key.public_key(), as_dict=True) | {"kid": name}
            for name, key in curves.items()
        ),
    )
    status = start()
    assert [status(token("first")), status(token("first", algorithm="PS256"))] == [200, 401]
    assert {status(token("second", kid=kid)) for kid in ("first", "enc", "wrap", "oaep")} == {401}
    assert {status(token("second", kid=kid)) for kid in ("broken", "leaked")} == {503}
    assert {status(token("second", kid="bare", algorithm=name)) for name in ("RS256", "PS384")} == {200}
    for name, key in curves.items():
        assert status(jwt.encode(CLAIMS | {"username": "ann"}, key, name, {"kid": name})) == 200
        assert status(jwt.encode(CLAIMS | {"username": "ann"}, key, name, {"kid": "bare"})) == 401


def test_a_token_that_no_key_could_make_good_is_refused_during_a_fault_too(stand_in, start):
    stand_in.answer = FAULTS["500"]
    status, claims = start(), CLAIMS | {"username": "ann"}
    assert status(jwt.encode(claims, None, "none", {"kid": "first"})) == 401
    assert status(jwt.encode(claims, private_key("first"), "RS256")) == 401
    for header in (b'{"alg": [], "kid": "first"}', b'{"alg": "RS256", "kid": []}', b"[" * 50_000):
        assert status(jwt.utils.base64url_encode(header).decode() + ".e30.eHh4") == 401
