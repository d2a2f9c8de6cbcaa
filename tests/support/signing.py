"""A registered key, and signatures by it."""

import base64

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from tests.support.client import expect


class Signer:
    def __init__(self, client, encoding=Encoding.PEM, form=PublicFormat.SubjectPublicKeyInfo):
        self.private = Ed25519PrivateKey.generate()
        text = self.private.public_key().public_bytes(encoding, form)
        self.id = expect(client.post("/keys", text.replace(b"\n", b"\r\n")), 201).json()["id"]

    def over(self, hash_):
        return {"signature": base64.b64encode(self.private.sign(hash_.encode())).decode()}


def sign(repo, commit, signer):
    return repo.post(
        f"/commits/{commit}/signatures", json=signer.over(repo.json(f"/commits/{commit}")["hash"])
    )
