"""What is particular to the backends in a folder, in S3 and in DynamoDB."""

import errno
import json
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from botocore.exceptions import ConnectionClosedError

from mms.errors import Corrupt, OutcomeUnknown, StoreUnavailable
from mms.nameservice import Address, Concern, Entry, Nameservice
from mms.nameservice.backends import aws
from mms.nameservice.backends.dynamodb import DynamoDbBackend, create_table
from mms.nameservice.backends.files import FileBackend
from mms.nameservice.backends.s3 import S3Backend
from mms.nameservice.records import LEDGER, UNBORN

ROOT = Path(__file__).parents[2]
MAIN = Address("org/repo", "main")
ENTRY = Entry.unborn(MAIN, LEDGER)
ONE, TWO = Concern(1, {"id": "one"}), Concern(2, {"id": "two"})

COUNTER = """
import pathlib, sys
from mms.nameservice import Address, Concern
from mms.nameservice.backends.files import FileBackend

backend, address, counted = FileBackend(pathlib.Path(sys.argv[1])), Address("org/repo", "main"), 0
print(flush=True)
sys.stdin.read()
while counted < 25:
    old = backend.lookup(address).concerns["head"]
    counted += backend.swap(address, "head", old, Concern(old.v + 1, None))
assert not {"boto3", "botocore"} & sys.modules.keys()
"""


def push_head(backend, new=ONE):
    return backend.swap(MAIN, "head", UNBORN["head"], new)


def assert_unavailable(backend):
    for call in (
        lambda: backend.lookup(MAIN),
        lambda: backend.entries(None),
        lambda: backend.entries(LEDGER),
        lambda: backend.create(ENTRY),
        lambda: backend.swap_meta(MAIN, ENTRY.meta, ENTRY.retracted().meta),
        lambda: push_head(backend),
    ):
        with pytest.raises(StoreUnavailable):
            call()


@pytest.fixture
def folder(file_backend, tmp_path):
    """That of ENTRY, whose head is ONE."""
    assert file_backend.create(ENTRY)
    assert push_head(file_backend)
    return tmp_path / "upstream/ns@v2/org/repo"


def test_a_concern_has_a_file_from_its_first_change(folder):
    assert {path.name for path in folder.glob("*.json")} == {"main.json", "main.head.json"}
    head = json.loads((folder / "main.head.json").read_text())
    assert (head["schema"], head["v"], head["payload"]) == (2, *ONE)


def test_no_address_leaves_the_folder_or_depends_on_case(file_backend, tmp_path):
    names = ["..", "../..", str(tmp_path / "a"), "", "a//b", "a/b", "A/b", "\u00e9", "e\u0301", "\0"]
    assert all(file_backend.create(Entry.unborn(Address(name, "../x"), LEDGER)) for name in names)
    paths = [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.json")]
    assert len(paths) == len(file_backend.entries(None)) == len(names)
    assert all(path.startswith("upstream/ns@v2/") and path.isascii() and path.islower() for path in paths)


def test_processes_share_a_folder_and_need_no_boto3(file_backend, tmp_path):
    file_backend.create(ENTRY)
    command = [sys.executable, "-c", COUNTER, tmp_path / "upstream"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen(command, cwd=ROOT, **pipes) for _ in range(3)]
    for process in processes:
        with process.stdout:
            process.stdout.readline()
    for process in processes:
        process.stdin.close()
    assert [process.wait(120) for process in processes] == [0, 0, 0]
    assert file_backend.lookup(MAIN).concerns["head"].v == 75


def test_what_a_crash_leaves_is_ignored(file_backend, folder):
    for name in ("main.head.tmp", "other.tmp", "other.lock"):
        (folder / name).write_text('{"schema": ' * 100)
    assert file_backend.swap(MAIN, "head", ONE, TWO)
    assert file_backend.entries(None) == [ENTRY.with_concerns(head=TWO)]


def test_a_full_disk_changes_nothing(file_backend, folder, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("mms.nameservice.backends.files.sync", fail)
    with pytest.raises(StoreUnavailable, match="No space"):
        file_backend.swap(MAIN, "head", ONE, TWO)
    assert file_backend.lookup(MAIN).concerns["head"] == ONE


def test_a_file_in_the_place_of_the_folder_is_a_failure(tmp_path):
    (tmp_path / "file").touch()
    assert_unavailable(FileBackend(tmp_path / "file"))


@pytest.mark.parametrize("name", ["main.json", "main.head.json"])
def test_a_damaged_document_is_named(file_backend, folder, name):
    whole = (folder / name).read_bytes()
    for damaged in (b"", b"\xff", b"[]", b'{"schema": 2}', whole[:-9], whole.replace(b'"v": ', b'"v": -1')):
        (folder / name).write_bytes(damaged)
        with pytest.raises(Corrupt, match=name):
            file_backend.lookup(MAIN)


def test_a_record_copied_to_another_address_is_damaged(file_backend, folder):
    (folder / "copy.json").write_bytes((folder / "main.json").read_bytes())
    with pytest.raises(Corrupt, match="org/repo:main"):
        file_backend.entries(None)


def test_a_newer_document_is_neither_read_nor_replaced(file_backend, folder):
    (folder / "main.head.json").write_text('{"schema": 3}')
    for call in (lambda: file_backend.lookup(MAIN), lambda: file_backend.swap(MAIN, "head", ONE, TWO)):
        with pytest.raises(StoreUnavailable, match="schema version 3"):
            call()


def test_a_folder_copied_to_s3_is_the_same_nameservice(s3, bucket, folder):
    for path in folder.iterdir():
        s3.put_object(Bucket=bucket, Key=f"up/ns@v2/org/repo/{path.name}", Body=path.read_bytes())
    for prefix in ("up", "up/"):
        assert S3Backend(s3, bucket, prefix).entries(None) == [ENTRY.with_concerns(head=ONE)]
    assert S3Backend(s3, bucket, "u").entries(None) == S3Backend(s3, bucket).entries(None) == []


def test_a_missing_bucket_or_table_is_not_an_empty_one(s3, dynamodb):
    assert_unavailable(S3Backend(s3, "missing"))
    assert_unavailable(DynamoDbBackend(dynamodb, "missing"))


def test_an_unreachable_endpoint_is_unavailable(connect):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        assert_unavailable(S3Backend(connect("s3", port, attempts=1), "bucket"))
        assert_unavailable(DynamoDbBackend(client := connect("dynamodb", port, attempts=1), "table"))
        with pytest.raises(StoreUnavailable):
            create_table(client, "table")


@pytest.fixture(params=["s3", "dynamodb"])
def cloud(request, monkeypatch):
    """A backend, and ways to disturb its writes."""
    service = request.param
    backend, events = (
        request.getfixturevalue(f"{service}_backend"),
        request.getfixturevalue(service).meta.events,
    )
    monkeypatch.setattr(aws, "time", SimpleNamespace(sleep=lambda _: None))
    conflicts = {
        "PutObject": {"Error": {"Code": "ConditionalRequestConflict"}},
        "PutItem": {"Error": {"Code": "TransactionConflictException"}},
        "TransactWriteItems": {
            "Error": {"Code": "TransactionCanceledException"},
            "CancellationReasons": [{"Code": "None"}, {"Code": "TransactionConflict"}],
        },
    }
    faults = SimpleNamespace(backend=backend, conflicts=0, after_lost_reply=None)

    def collide(model, **_):
        if not faults.conflicts:
            return None
        faults.conflicts -= 1
        return SimpleNamespace(status_code=409), conflicts[model.name]

    def lose_reply(**_):
        """A number from here makes boto3 wait that long and send the request again."""
        meanwhile, faults.after_lost_reply = faults.after_lost_reply, None
        if not meanwhile:
            return None
        meanwhile()
        return 0

    for operation in conflicts:
        events.register(f"before-call.{service}.{operation}", collide)
        events.register_first(f"needs-retry.{service}.{operation}", lose_reply)
    return faults


def test_a_write_that_collides_is_sent_again_but_not_for_ever(cloud):
    cloud.conflicts = 2
    assert cloud.backend.create(ENTRY)
    cloud.conflicts = 100
    with pytest.raises(StoreUnavailable) as failure:
        push_head(cloud.backend, TWO)
    assert failure.type is StoreUnavailable
    cloud.conflicts = 2
    assert push_head(cloud.backend)
    assert cloud.backend.lookup(MAIN) == ENTRY.with_concerns(head=ONE)


def test_a_write_repeated_after_a_lost_reply_counts_once(cloud):
    ns, lost = Nameservice(cloud.backend), []
    cloud.after_lost_reply = lambda: lost.append("create")
    ns.register(ENTRY)
    cloud.after_lost_reply = lambda: lost.append("swap")
    assert ns.update(MAIN, "head", lambda old: Concern(old.v + 1, None)) == (True, (1, None))
    assert lost == ["create", "swap"]


def test_a_write_replaced_before_it_was_repeated_has_an_unknown_outcome(cloud):
    cloud.backend.create(ENTRY)
    cloud.after_lost_reply = lambda: cloud.backend.swap(MAIN, "head", ONE, TWO)
    with pytest.raises(OutcomeUnknown):
        push_head(cloud.backend)
    assert cloud.backend.lookup(MAIN).concerns["head"] == TWO


def test_a_write_with_no_reply_has_an_unknown_outcome(cloud):
    def hang_up():
        raise ConnectionClosedError(endpoint_url="moto")

    cloud.after_lost_reply = hang_up
    with pytest.raises(OutcomeUnknown):
        cloud.backend.create(ENTRY)


def test_a_record_is_five_items_which_creating_the_table_again_keeps(dynamodb_backend, dynamodb, table):
    dynamodb_backend.create(ENTRY.with_concerns(head=ONE))
    create_table(dynamodb, table)
    pages = dynamodb.get_paginator("scan").paginate(TableName=table)
    items = {item["sk"]["S"]: item for page in pages for item in page["Items"]}
    assert items.keys() == {"meta", *UNBORN}
    assert {item["pk"]["S"] for item in items.values()} == {"org/repo:main"}
    assert [part for part, item in items.items() if "kind" in item] == ["meta"]
    assert (items["head"]["commit_t"], items["head"]["commit"]) == ({"N": "1"}, {"S": '{"id":"one"}'})


def test_a_query_that_sees_half_a_creation_gives_the_whole_record(dynamodb_backend, dynamodb):
    def halve(parsed, **_):
        del parsed["Items"][2:]

    dynamodb_backend.create(ENTRY)
    dynamodb.meta.events.register("after-call.dynamodb.Query", halve)
    assert dynamodb_backend.lookup(MAIN) == ENTRY


def test_a_newer_or_missing_item_is_refused(dynamodb_backend, dynamodb, table):
    dynamodb_backend.create(ENTRY)
    key = {"pk": {"S": str(MAIN)}, "sk": {"S": "head"}}
    item = dynamodb.get_item(TableName=table, Key=key)["Item"]
    dynamodb.put_item(TableName=table, Item=item | {"schema": {"N": "3"}})
    assert not push_head(dynamodb_backend)
    with pytest.raises(StoreUnavailable, match="schema version 3"):
        dynamodb_backend.lookup(MAIN)
    dynamodb.delete_item(TableName=table, Key=key)
    with pytest.raises(Corrupt, match="head"):
        dynamodb_backend.lookup(MAIN)
