"""Files that never change, in a folder or a bucket. A name that exists already has the same content."""

import shutil
from pathlib import Path
from typing import IO, Any, Protocol

from mms.errors import Corrupt
from mms.files import replacing, sync_folder


class Blobs(Protocol):
    def put(self, name: str, file: IO[bytes]) -> None:
        """Whole or not at all, and durably."""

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
        from mms.nameservice.aws import reaching

        with reaching(self._place):
            self._client.put_object(Bucket=self._bucket, Key=self._prefix + name, Body=file)

    def get(self, name: str, file: IO[bytes]) -> None:
        from mms.nameservice.aws import reaching

        with reaching(self._place):
            shutil.copyfileobj(
                self._client.get_object(Bucket=self._bucket, Key=self._prefix + name)["Body"], file
            )
