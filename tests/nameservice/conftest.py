import pytest

from mms.nameservice.backends.dynamodb import DynamoDbBackend
from mms.nameservice.backends.files import FileBackend
from mms.nameservice.backends.s3 import S3Backend


@pytest.fixture
def file_backend(tmp_path):
    return FileBackend(tmp_path / "upstream")


@pytest.fixture
def s3_backend(s3, bucket):
    """Lists three keys to a page."""
    s3.meta.events.register(
        "before-parameter-build.s3.ListObjectsV2", lambda params, **_: params.update(MaxKeys=3)
    )
    return S3Backend(s3, bucket, "team/upstream")


@pytest.fixture
def dynamodb_backend(dynamodb, table):
    """Lists three items to a page."""

    def limit(params, **_):
        if "IndexName" in params or "KeyConditionExpression" not in params:
            params["Limit"] = 3

    for operation in ("Query", "Scan"):
        dynamodb.meta.events.register(f"before-parameter-build.dynamodb.{operation}", limit)
    return DynamoDbBackend(dynamodb, table)
