"""What a well-signed token says about its time and its groups."""

import time

import jwt
import pytest

from mms.access.tokens import Verifier, mint
from mms.errors import Unauthenticated
from mms.settings import read_settings
from tests.support.tokens import CLAIMS, SECRET

OVERAGE = {"_claim_names": {"groups": "src1"}, "_claim_sources": {"src1": {"endpoint": "urn:x:groups"}}}


def identify(claims, **settings):
    verifier = Verifier(read_settings({"JWT_SECRET": SECRET} | settings).authentication)
    return verifier.identify(jwt.encode(CLAIMS | {"username": "ann"} | claims, SECRET))


def test_a_token_may_begin_a_little_early_but_never_end_late():
    now = int(time.time())
    assert identify({"nbf": now + 59, "iat": now + 59, "exp": now + 3600}).username == "ann"
    for claims in ({"nbf": now + 3600}, {"exp": now}, {"exp": now - 1}, {"exp": None}, {"nbf": "soon"}):
        with pytest.raises(Unauthenticated):
            identify(claims)


def test_a_token_that_was_accepted_before_still_ends_on_time():
    end = int(time.time()) + 3600
    settings, times = read_settings({"JWT_SECRET": SECRET}).authentication, [end, end - 1]
    verifier = Verifier(settings, clock=times.pop)
    token = jwt.encode(CLAIMS | {"username": "ann", "exp": end}, SECRET)
    assert verifier.identify(token).username == "ann"
    with pytest.raises(Unauthenticated, match="expired"):
        verifier.identify(token)


@pytest.mark.parametrize("claims", [OVERAGE, {"hasgroups": True}])
def test_groups_that_the_provider_left_out_are_not_taken_for_none(claims):
    with pytest.raises(Unauthenticated, match="left the user's groups out") as refusal:
        identify(claims)
    assert "JWT_GROUPS_CLAIM" in refusal.value.hint
    assert identify(claims | {"roles": ["Reviewer"]}, JWT_GROUPS_CLAIM="roles").groups == ("Reviewer",)
    assert identify(claims, JWT_GROUPS_CLAIM="roles").groups == ()


def test_a_minted_token_uses_the_claims_that_the_service_reads():
    names = {"JWT_SECRET": SECRET, "JWT_USERNAME_CLAIM": "oid", "JWT_GROUPS_CLAIM": "roles"}
    settings = read_settings(names).authentication
    assert Verifier(settings).identify(mint(settings, "ann", ["devs"], 3600)) == ("ann", ("devs",))
