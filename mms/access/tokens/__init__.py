"""Bearer tokens: Flexo's JWTs, signed with a shared secret or by an OIDC provider."""

from mms.access.tokens.secret import mint, secret_warning
from mms.access.tokens.verifier import Identity, Verifier

__all__ = ["Identity", "Verifier", "mint", "secret_warning"]
