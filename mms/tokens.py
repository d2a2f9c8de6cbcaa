"""Bearer tokens: Flexo's JWTs, signed with a shared secret or by an OIDC provider."""

import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import jwt

from mms.errors import CannotStart, Unauthenticated, Unavailable
from mms.settings import Authentication

SHORTEST_GOOD_SECRET = 32

_SHARED = "HS256"
_ASYMMETRIC = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")

# The service and `mms token` each say this once, in their own words.
warnings.filterwarnings("ignore", message=".*HMAC key is .* bytes long")


class Identity(NamedTuple):
    username: str
    groups: tuple[str, ...]


def secret_warning(settings: Authentication) -> str | None:
    if settings.secret and len(settings.secret.encode()) < SHORTEST_GOOD_SECRET:
        return (
            f"JWT_SECRET is shorter than {SHORTEST_GOOD_SECRET} bytes, so one token may be enough to guess it"
        )
    return None


def mint(settings: Authentication | None, username: str, groups: Sequence[str], seconds: float) -> str:
    if settings is None or settings.secret is None:
        raise CannotStart("JWT_SECRET is not set", hint="Set it to the secret that the service runs with.")
    claims = {"iss": settings.issuer, "aud": settings.audience, "exp": round(time.time() + seconds)}
    return jwt.encode(
        claims | {settings.username_claim: username, "groups": list(groups)}, settings.secret, _SHARED
    )


class Verifier:
    def __init__(self, settings: Authentication) -> None:
        self._settings = settings
        self._keys = jwt.PyJWKClient(settings.jwks_url, timeout=10) if settings.jwks_url else None

    def identify(self, token: str) -> Identity:
        settings = self._settings
        try:
            key, algorithm = self._key_for(token)
            # A provider's clock may be ahead of ours, but a token is never good past its end.
            options: Any = {"verify_iat": False, "verify_sub": False}
            claims = jwt.decode(
                token, key, [algorithm], options, issuer=settings.issuer, audience=settings.audience
            )
        except jwt.PyJWKClientConnectionError as cause:
            raise Unavailable("the keys at JWT_JWKS_URL cannot be fetched") from cause
        except (jwt.PyJWTError, ValueError) as cause:
            raise Unauthenticated(f"the token is not valid: {cause}") from cause
        username, groups = claims.get(settings.username_claim), claims.get("groups") or []
        if not (isinstance(username, str) and username.strip()):
            raise Unauthenticated(f"the token has no {settings.username_claim}")
        if not (isinstance(groups, list) and all(isinstance(group, str) for group in groups)):
            raise Unauthenticated("the token's groups are not an array of strings")
        return Identity(username, tuple(groups))

    def _key_for(self, token: str) -> tuple[Any, str]:
        """The key decides the algorithm. A token only chooses between the secret and the provider."""
        if self._settings.secret and (
            self._keys is None or jwt.get_unverified_header(token).get("alg") == _SHARED
        ):
            return self._settings.secret, _SHARED
        assert self._keys is not None, "authentication has a secret, a provider or both"
        key = self._keys.get_signing_key_from_jwt(token)
        if key.algorithm_name not in _ASYMMETRIC:
            raise jwt.InvalidAlgorithmError("the provider's key is not a public key")
        return key.key, key.algorithm_name
