"""What the failures of a boto3 client mean, for S3 and DynamoDB alike."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from botocore import exceptions
from botocore.exceptions import BotoCoreError, ClientError

from mms.errors import OutcomeUnknown, StoreUnavailable

T = TypeVar("T")

_ATTEMPTS = 8
_REFUSED = {"PreconditionFailed", "ConditionalCheckFailedException", "ConditionalCheckFailed"}
_PASSING = {
    "ConditionalRequestConflict",
    "TransactionConflictException",
    "TransactionConflict",
    "ProvisionedThroughputExceeded",
    "ThrottlingError",
}
"""These say nothing about the condition, and boto3 does not retry them."""


@contextmanager
def reaching(place: str) -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, ClientError) as cause:
        raise StoreUnavailable(f"{place} failed: {cause}") from cause


def codes(error: ClientError) -> set[str]:
    """The error's own, and those of each action in a cancelled transaction."""
    reply: Any = error.response
    return {part.get("Code") for part in (reply.get("Error", {}), *reply.get("CancellationReasons", ()))}


def patiently(send: Callable[[], T]) -> T:
    """Send a request again, a bounded number of times, while it collides with others."""
    for attempt in range(_ATTEMPTS - 1):
        try:
            return send()
        except ClientError as error:
            if codes(error) & _REFUSED or not codes(error) & _PASSING:
                raise
        time.sleep(random.uniform(0, 0.01 * 2**attempt))
    return send()


def write_conditionally(place: str, send: Callable[[], object], is_stored: Callable[[], bool]) -> bool:
    """False only if the condition failed and nothing was written.

    boto3 repeats a request whose reply was lost, and the repeat then fails on the first one's own work.
    `is_stored` reads whether this very write is there. If it is not, it may have been and been replaced.
    """
    may_be_written = False

    def send_and_note() -> None:
        nonlocal may_be_written
        try:
            send()
        except ClientError as error:
            reply: Any = error.response.get("ResponseMetadata", {})
            may_be_written |= reply.get("RetryAttempts", 0) > 0 or reply.get("HTTPStatusCode", 0) >= 500
            raise
        except (exceptions.ConnectionError, exceptions.HTTPClientError):
            may_be_written = True
            raise

    try:
        with reaching(place):
            try:
                patiently(send_and_note)
            except ClientError as error:
                if not codes(error) & _REFUSED:
                    raise
                if not may_be_written:
                    return False
                if not is_stored():
                    raise
    except StoreUnavailable as failure:
        if may_be_written:
            raise OutcomeUnknown(f"a write was not confirmed: {failure.detail}") from failure
        raise
    return True
