"""The nameservice in an S3 bucket, by conditional writes."""

from collections.abc import Iterator
from typing import Any

from botocore.exceptions import ClientError

from mms.nameservice.backends import aws
from mms.nameservice.backends.documents import ROOT, DocumentBackend, Stored


class S3Backend(DocumentBackend):
    def __init__(self, client: Any, bucket: str, prefix: str = "") -> None:
        """`client` is boto3's for S3. `prefix` is a folder, with or without its slash."""
        super().__init__(_Objects(client, bucket, prefix.strip("/")))


class _Objects:
    def __init__(self, client: Any, bucket: str, folder: str) -> None:
        self._client, self._bucket, self._prefix = client, bucket, folder and f"{folder}/"
        self._place = f"s3://{bucket}/{folder}"

    def read(self, key: str) -> Stored | None:
        with aws.reaching(self._place):
            try:
                reply = self._client.get_object(Bucket=self._bucket, Key=self._prefix + key)
            except ClientError as error:
                if "NoSuchKey" in aws.codes(error):
                    return None
                raise
            return Stored(reply["Body"].read(), reply["ETag"])

    def write(self, key: str, body: bytes, replacing: Stored | None) -> bool:
        condition = {"IfMatch": replacing.version} if replacing else {"IfNoneMatch": "*"}
        request = {"Bucket": self._bucket, "Key": self._prefix + key, "ContentType": "application/json"}
        return aws.write_conditionally(
            self._place,
            send=lambda: self._client.put_object(Body=body, **request, **condition),
            is_stored=lambda: (stored := self.read(key)) is not None and stored.body == body,
        )

    def all_keys(self) -> Iterator[str]:
        with aws.reaching(self._place):
            paginator = self._client.get_paginator("list_objects_v2")
            for page in paginator.paginate(Bucket=self._bucket, Prefix=f"{self._prefix}{ROOT}/"):
                yield from (found["Key"].removeprefix(self._prefix) for found in page.get("Contents", ()))
