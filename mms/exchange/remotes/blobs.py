"""Files that never change, in a folder or a bucket. A name that exists already has the same content."""

import shutil
from pathlib import Path
from typing import IO, Any, Protocol

from mms.atomic_files import replacing, sync_folder
from mms.errors import Corrupt

_PART_BYTES = 8 * 1024**2
"""A file this large goes to S3 in parts. boto3 makes them larger where there would be over 10,000."""
_PARTS_AT_ONCE = 4


class Blobs(Protocol):
    def put(self, name: str, file: IO[bytes]) -> None:
        """Whole or not at all, and durably. It may close the file."""

    def get(self, name: str, file: IO[bytes]) -> None: ...


class FolderBlobs:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "packs"

    def put(self, name: str, file: IO[bytes]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        sync_folder(self._folder.parent)
        with replacing(self._folder / name) as stored:
            shutil.copyfileobj(file, stored)

    def get(self, name: str, file: IO[bytes]) -> None:
        if not (path := self._folder / name).is_file():
            raise Corrupt(f"{path} is missing", hint="Copy the whole folder again.")
        with path.open("rb") as stored:
            shutil.copyfileobj(stored, file)


class S3Blobs:
    def __init__(self, client: Any, bucket: str, prefix: str) -> None:
        self._client, self._bucket = client, bucket
        self._prefix, self._place = f"{prefix}/packs/".lstrip("/"), f"s3://{bucket}/{prefix}"

    def put(self, name: str, file: IO[bytes]) -> None:
        """boto3 reads a few parts ahead, and aborts an upload that fails or is interrupted."""
        from boto3.s3.transfer import TransferConfig

        from mms.nameservice.backends.aws import reaching

        config = TransferConfig(
            multipart_threshold=_PART_BYTES,
            multipart_chunksize=_PART_BYTES,
            max_concurrency=_PARTS_AT_ONCE,
            # The other kind makes a client of its own, which would not have this one's endpoint.
            preferred_transfer_client="classic",
        )
        config.max_in_memory_upload_chunks = _PARTS_AT_ONCE
        with reaching(self._place):
            self._client.upload_fileobj(file, self._bucket, self._prefix + name, Config=config)

    def get(self, name: str, file: IO[bytes]) -> None:
        from mms.nameservice.backends.aws import reaching

        with reaching(self._place):
            shutil.copyfileobj(
                self._client.get_object(Bucket=self._bucket, Key=self._prefix + name)["Body"], file
            )
