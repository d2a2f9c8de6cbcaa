"""Ed25519 keys, and signatures over the hashes of commits and posts."""

import base64
import hashlib
from contextlib import suppress
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key, load_ssh_public_key

from mms.errors import BadInput, BadSignature
from mms.model.commit import user_name
from mms.model.ids import CommitId
from mms.model.rdf_mapping import IRI, MMS, OWN, TIME, Record, stored
from mms.model.resources import COMMIT_LINK

_KEY_HINT = "Send an Ed25519 public key: as PEM, as an `ssh-ed25519` line, or its 32 bytes in base64."


@dataclass(frozen=True, kw_only=True)
class Key(Record):
    """It is never deleted, so that what it signed can still be traced to its user."""

    TYPE = OWN + "Key"
    CONTAINER = "/keys/"

    user: str = stored(MMS + "createdBy", IRI)
    public_key: str = stored(OWN + "publicKey")
    created: int = stored(MMS + "created", TIME)
    retired: int | None = stored(OWN + "retired", TIME, None)


@dataclass(frozen=True, kw_only=True)
class Signature(Record):
    """Its id is its key's. It repeats the public key, so that it can be checked wherever the commit goes."""

    TYPE = OWN + "Signature"
    CONTAINER = "/signatures/"

    commit: CommitId = stored(OWN + "signs", COMMIT_LINK)
    user: str = stored(MMS + "createdBy", IRI)
    time: int = stored(MMS + "created", TIME)
    public_key: str = stored(OWN + "publicKey")
    signature: str = stored(OWN + "signature")

    @property
    def path(self) -> str:
        return f"/commits/{self.commit}{self.CONTAINER}{self.id}"

    def is_over(self, hash_: str) -> bool:
        return self.id == key_id(self.user, self.public_key) and signs(self.public_key, self.signature, hash_)


def key_id(user: str, public_key: str) -> str:
    return hashlib.sha256(f"{user_name(user)} {public_key}".encode()).hexdigest()[:32]


def signs(public_key: str, signature: str, hash_: str) -> bool:
    """What is signed is the hash as text: its 64 hexadecimal digits."""
    with suppress(InvalidSignature, ValueError):
        key = Ed25519PublicKey.from_public_bytes(base64.b64decode(public_key))
        key.verify(base64.b64decode(signature), hash_.encode())
        return True
    return False


def read_public_key(text: str) -> str:
    """Its 32 bytes in base64."""
    if "PRIVATE KEY" in text:
        raise BadInput("this is a private key, which should never leave its owner", hint=_KEY_HINT)
    data = text.strip().encode()
    try:
        if b"-----BEGIN" in data:
            key: object = load_pem_public_key(data)
        elif data.startswith((b"ssh-", b"ecdsa-", b"sk-")):
            key = load_ssh_public_key(data)
        else:
            key = Ed25519PublicKey.from_public_bytes(_decoded(text))
    except (ValueError, UnsupportedAlgorithm) as cause:
        raise BadInput("this is not a public key", hint=_KEY_HINT) from cause
    if not isinstance(key, Ed25519PublicKey):
        raise BadInput("the key is not an Ed25519 key", hint=_KEY_HINT)
    return base64.b64encode(key.public_bytes_raw()).decode()


def read_signature(text: object) -> str:
    """Its 64 bytes in base64, with one spelling."""
    with suppress(ValueError):
        if isinstance(text, str) and len(data := _decoded(text)) == 64:
            return base64.b64encode(data).decode()
    raise BadSignature("signature must be 64 bytes in base64")


def _decoded(text: str) -> bytes:
    """Either alphabet, wrapped or not, padded or not."""
    compact = "".join(text.split()).rstrip("=").replace("-", "+").replace("_", "/")
    return base64.b64decode(compact + "=" * (-len(compact) % 4), validate=True)
