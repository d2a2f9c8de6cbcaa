"""Users' keys, and their signatures on commits."""

from typing import Any

from flask import Response

from mms.core.service import record_in
from mms.core.version_names import commit_named
from mms.http import replies
from mms.http.bodies import body_text
from mms.http.context import admission, open_repo, service, signed_in_user
from mms.http.parameters import json_object, parameter
from mms.http.representations import key_json, signature_json
from mms.http.routing import COMMIT, JSON_BODY, Routes
from mms.model.signatures import Key, Signature
from mms.review import signatures

routes = Routes()


@routes.add("GET", "ReadAny", "/keys", parameters="user")
def list_keys() -> Response:
    """List users' public keys, retired ones too."""
    user = parameter("user")
    return replies.plain(
        [key_json(key) for key in signatures.keys(service(), service().user(user) if user else None)]
    )


@routes.add("POST", "ReadAny", "/keys", takes=("text/plain", *JSON_BODY))
def register_key() -> Response:
    """Register an Ed25519 public key as the caller's: the key's file, or {public_key}."""
    user, text = signed_in_user(), body_text()
    if text.lstrip().startswith("{"):
        text = str(json_object(text, "public_key").get("public_key"))
    key, is_new = signatures.register_key(service(), user, text)
    return replies.made(key_json(key), is_new, service().root + key.path)


@routes.add("GET", "ReadAny", "/keys/<key>")
def get_key(key: str) -> Response:
    """Read a public key."""
    return replies.plain(key_json(record_in(service().cluster.current(), Key, key)))


@routes.add("DELETE", "ReadAny", "/keys/<key>")
def retire_key(key: str) -> Response:
    """Retire a key. What it has signed stays valid."""
    return replies.plain(
        key_json(signatures.retire_key(service(), signed_in_user(), admission().rights, key))
    )


@routes.add("GET", "Read", f"{COMMIT}/signatures")
def list_signatures(org: str, repo: str, commit: str) -> Response:
    """List a commit's signatures, each checked anew."""
    found = commit_named(opened := open_repo(org, repo), commit)
    return replies.plain([_signature(each, found.hash) for each in signatures.signatures_on(opened, [found])])


@routes.add("POST", "Update", f"{COMMIT}/signatures", takes=JSON_BODY)
def add_signature(org: str, repo: str, commit: str) -> Response:
    """Add a signature over the commit's hash, made with one of the caller's keys: {signature}."""
    found = commit_named(opened := open_repo(org, repo), commit)
    sent = json_object(body_text(), "signature").get("signature")
    signature, is_new = signatures.sign(opened, found, admission().caller.user, sent)
    return replies.made(_signature(signature, found.hash), is_new, opened.iri + signature.path)


@routes.add("DELETE", "Update", f"{COMMIT}/signatures/<key>", on=COMMIT)
def remove_signature(org: str, repo: str, commit: str, key: str) -> Response:
    """Remove the signature that a key made."""
    found, admitted = commit_named(opened := open_repo(org, repo), commit), admission()
    return replies.plain(
        _signature(signatures.unsign(opened, found, key, admitted.caller.user, admitted.rights), found.hash)
    )


def _signature(signature: Signature, hash_: str) -> dict[str, Any]:
    return signature_json(signature, hash_, service().cluster.current().get(Key, signature.id))
