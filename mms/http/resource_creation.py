"""What the routes that create or replace a resource have in common."""

from collections.abc import Callable
from typing import cast

from flask import request

from mms.admin import resources
from mms.core.create_or_replace import Put
from mms.core.descriptions import Body
from mms.http.bodies import body_text
from mms.http.context import addresses, admission, service
from mms.http.parameters import conditions
from mms.http.routing import CONDITIONS, POLICY, Need, Routes, V, container
from mms.model.conditions import UNCONDITIONAL
from mms.rdf import writing

TURTLE_BODY = (writing.TURTLE, writing.N_TRIPLES)


def description_body() -> Body:
    """It is Turtle whatever its Content-Type says, as Flexo's clients expect."""
    return Body(body_text(), addresses(), admission().caller.user)


def put_request() -> Put:
    admitted, is_put = admission(), request.method == "PUT"
    user, groups = admitted.caller
    if not is_put and (wanted := conditions()) != UNCONDITIONAL:
        resources.check_parent(service(), admitted.target, wanted)
    return Put(
        user, description_body(), conditions() if is_put else UNCONDITIONAL, is_put, admitted.rights, groups
    )


def creates(routes: Routes, rule: str, *, replaces: bool = True, more: str = "") -> Callable[[V], V]:
    """PUT on the item, and POST on its container."""

    def register(view: V) -> V:
        put, post = ("Grant", "Grant") if rule == POLICY else ("Put" if replaces else "Create", "Create")
        routes.add("PUT", cast(Need, put), rule, takes=TURTLE_BODY, parameters=f"{CONDITIONS} {more}")(view)
        return routes.add(
            "POST",
            cast(Need, post),
            container(rule),
            takes=TURTLE_BODY,
            parameters=f"Slug {CONDITIONS} {more}",
        )(view)

    return register
