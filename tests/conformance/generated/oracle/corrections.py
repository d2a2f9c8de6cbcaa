"""The register of corrections, and the ways in which one can decline to give an answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

Step = TypeVar("Step", bound=Callable[..., Any])


class Undetermined(Exception):
    """The case has several right answers, even for one store. It is not worth sending."""


class Unspecified(Exception):
    """The standard leaves this to the implementation. The stores must still agree with each other."""


class Invalid(Exception):
    """The service must refuse the request."""


@dataclass(frozen=True)
class Correction:
    reason: str
    step: Callable[..., Any]


CORRECTIONS: dict[str, Correction] = {}
"""By rdflib's name for the operator or the step of evaluation that each replaces."""


def corrects(names: str, reason: str) -> Callable[[Step], Step]:
    """A section in the reason is one of SPARQL 1.1 Query, unless it names another document."""

    def register(step: Step) -> Step:
        CORRECTIONS.update(dict.fromkeys(names.split(), Correction(reason, step)))
        return step

    return register
