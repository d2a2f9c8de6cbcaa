"""Large packs on their way to S3, which takes at most 5 GB in one request."""

import io
import os

import pytest
from botocore.exceptions import ClientError, EndpointConnectionError

from mms.errors import StoreUnavailable
from mms.exchange.remotes.blobs import S3Blobs

MIB = 1024**2


class Pack(io.BytesIO):
    """It notes the longest read."""

    longest = 0

    def read(self, size=-1):
        self.longest = max(self.longest, len(data := super().read(size)))
        return data


@pytest.fixture(scope="module")
def large():
    return os.urandom(9 * MIB)


@pytest.fixture
def calls(s3):
    made = []
    s3.meta.events.register("before-call.s3", lambda model, **_: made.append(model.name))
    return made


def test_a_large_pack_goes_up_in_parts_and_a_small_one_whole(s3, bucket, calls, large):
    blobs = S3Blobs(s3, bucket, "team")
    blobs.put("small.pack", Pack(b"small"))
    blobs.put("large.pack", pack := Pack(large))
    assert calls == [
        "PutObject",
        "CreateMultipartUpload",
        "UploadPart",
        "UploadPart",
        "CompleteMultipartUpload",
    ]
    assert pack.longest < len(large)
    blobs.get("large.pack", fetched := io.BytesIO())
    assert fetched.getvalue() == large


@pytest.mark.parametrize(
    ("operation", "fault"),
    [
        ("UploadPart", EndpointConnectionError(endpoint_url="here")),
        ("CompleteMultipartUpload", ClientError({"Error": {"Code": "AccessDenied"}}, "it")),
    ],
    ids=["part", "completion"],
)
def test_an_upload_that_fails_leaves_no_object_and_no_parts(s3, bucket, large, operation, fault):
    def fail(**_):
        raise fault

    s3.meta.events.register(f"before-call.s3.{operation}", fail)
    with pytest.raises(StoreUnavailable):
        S3Blobs(s3, bucket, "team").put("large.pack", Pack(large))
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=bucket)
    assert "Contents" not in s3.list_objects_v2(Bucket=bucket)
