"""Signing tokens with the shared secret."""

import time
import warnings
from collections.abc import Sequence

import jwt

from mms.errors import CannotStart
from mms.settings import Authentication

SECRET_ALGORITHM = "HS256"

_SHORTEST_GOOD = 32

# The service and `mms token` each say this once, in their own words.
warnings.filterwarnings("ignore", message=".*HMAC key is .* bytes long")


def secret_warning(settings: Authentication) -> str | None:
    if settings.secret and len(settings.secret.encode()) < _SHORTEST_GOOD:
        return f"JWT_SECRET is shorter than {_SHORTEST_GOOD} bytes, so one token may be enough to guess it"
    return None


def mint(settings: Authentication | None, username: str, groups: Sequence[str], seconds: float) -> str:
    if settings is None or settings.secret is None:
        raise CannotStart("JWT_SECRET is not set", hint="Set it to the secret that the service runs with.")
    claims = {"iss": settings.issuer, "aud": settings.audience, "exp": round(time.time() + seconds)}
    identity = {settings.username_claim: username, settings.groups_claim: list(groups)}
    return jwt.encode(claims | identity, settings.secret, SECRET_ALGORITHM)
