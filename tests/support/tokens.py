"""Callers of a service that checks tokens."""

import secrets

import jwt

from tests.support.client import expect

SECRET = "a secret for tests only, long enough for every algorithm that they try"
CLAIMS = {"iss": "https://jwt-provider-domain/", "aud": "jwt-audience"}


def bearer(username, *groups):
    return {
        "Authorization": "Bearer " + jwt.encode(CLAIMS | {"username": username, "groups": groups}, SECRET)
    }


def signed_in(server, username, *groups):
    return server.client(headers=bearer(username, *groups))


def grant(client, subject, role, scope, path=None):
    """The path of the policy. The subject is in Turtle."""
    path = path or f"/policies/p{secrets.token_hex(4)}"
    body = f"<> mms:subject {subject} ; mms:role mms-object:Role.{role} ; mms:scope <{scope}> ."
    expect(client.put(path, body), 200, 201)
    return path
