"""From what a user writes to a remote."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

from mms.client import Client, connect
from mms.errors import AlreadyExists, BadInput, NotFound, NotInstalled
from mms.exchange.remotes.blobs import FolderBlobs, S3Blobs
from mms.exchange.remotes.folder_or_bucket import FolderOrBucket
from mms.exchange.remotes.interface import Remote, ServiceRemote
from mms.nameservice import Backend, Nameservice
from mms.nameservice.backends.files import FileBackend
from mms.store.oxigraph.data_folder import is_data_folder

_REPO_URL = re.compile(r"(https?://[^@?#]+?)/orgs/([^/]+)/repos/([^/?#]+)/?")
_HINT = "Write a folder, s3://bucket/prefix, or a URL such as http://host:8080/orgs/acme/repos/probe."


def open_remote(text: str, local: Client, *, create: bool = False) -> Remote:
    """Another service gets MMS_REMOTE_TOKEN, and never the local one's token."""
    if found := _REPO_URL.fullmatch(text):
        own = local.transport.token if found[1] == local.transport.url else ""
        client, name = (
            connect(found[1], os.environ.get("MMS_REMOTE_TOKEN") or own),
            unquote(f"{found[2]}/{found[3]}"),
        )
        client.transport.progress = local.transport.progress
        if create:
            _create_if_missing(client, name)
        return ServiceRemote(client.repo(name), text)
    if text.startswith("s3://"):
        return _in_s3(text)
    if "://" in text and not text.startswith("file://"):
        raise BadInput(f"{text} is not a remote", hint=_HINT)
    folder = Path(unquote(urlsplit(text).path) if "://" in text else text)
    _check_not_a_store(folder)
    return FolderOrBucket(text, FolderBlobs(folder), Nameservice(FileBackend(folder)))


def _check_not_a_store(folder: Path) -> None:
    """A push would seem to work, but only leave packs beside the store. A repo's URL leads there too."""
    store = Path(re.sub("/orgs/[^/]+/repos/.*", "", str(folder)))
    if is_data_folder(store) and not (folder / "packs").is_dir():
        raise BadInput(
            f"{store} is a data folder, which cannot be a remote",
            hint="Work from its side, as in `mms --data DIR pull org/repo REMOTE`. "
            "Between two data folders, push to a third folder, and pull from that.",
        )


def _create_if_missing(client: Client, name: str) -> None:
    try:
        client.repo(name).branches()
    except NotFound:
        with suppress(AlreadyExists):
            client.create_repo(name)


def _in_s3(text: str) -> Remote:
    """With `?table=NAME`, the heads are in that DynamoDB table. boto3 finds the credentials."""
    url = urlsplit(text)
    bucket, prefix, options = url.netloc, unquote(url.path).strip("/"), parse_qs(url.query, True)
    if not bucket or options.keys() - {"table"}:
        raise BadInput(f"{text} is not a remote", hint="Write s3://bucket/prefix, and perhaps ?table=NAME.")
    try:
        import boto3
    except ImportError as cause:
        raise NotInstalled("S3 needs boto3", hint="Install mms as `rdf-mms[aws]`.") from cause
    from mms.nameservice.backends import aws, dynamodb, s3

    with aws.reaching(text):
        client = boto3.client("s3")
        backend: Backend = s3.S3Backend(client, bucket, prefix)
        if "table" not in options:
            return FolderOrBucket(text, S3Blobs(client, bucket, prefix), Nameservice(backend))
        backend = dynamodb.DynamoDbBackend(boto3.client("dynamodb"), options["table"][0])
    ledger = "s3/" + hashlib.sha256(f"{bucket}/{prefix}".encode()).hexdigest()[:32]
    return FolderOrBucket(text, S3Blobs(client, bucket, prefix), Nameservice(backend), ledger)
