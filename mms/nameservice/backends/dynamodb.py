"""The nameservice in a DynamoDB table, with an item for each part of a record.

Payloads are JSON text: DynamoDB's own maps would not keep 1.0 apart from 1, 39 digits or deep nesting.
"""

import hashlib
import json
from collections import defaultdict
from typing import Any

from botocore.exceptions import ClientError

from mms.model.ids import new_key
from mms.nameservice.backends import aws
from mms.nameservice.backends.documents import SCHEMA, check_schema, checked_meta, decoding
from mms.nameservice.records import PAYLOADS, UNBORN, WATERMARKS, Address, Concern, Entry, canonical_json

KIND_INDEX = "gsi1-kind"

_PARTS = ("meta", *UNBORN)
_MOST_KEY_BYTES = 1024
"""The limit of a sort key, which `pk` is in the index."""

_Item = dict[str, dict[str, str]]


def create_table(client: Any, table: str) -> None:
    """Make the table, billed by request, unless it exists. Returns when it can be used."""

    def keys(partition: str, sort: str) -> list[dict[str, str]]:
        return [{"AttributeName": partition, "KeyType": "HASH"}, {"AttributeName": sort, "KeyType": "RANGE"}]

    index = {
        "IndexName": KIND_INDEX,
        "KeySchema": keys("kind", "pk"),
        "Projection": {"ProjectionType": "KEYS_ONLY"},
    }
    attributes = [{"AttributeName": name, "AttributeType": "S"} for name in ("pk", "sk", "kind")]
    with aws.reaching(_place(table)):
        try:
            client.create_table(
                TableName=table,
                AttributeDefinitions=attributes,
                KeySchema=keys("pk", "sk"),
                GlobalSecondaryIndexes=[index],
                BillingMode="PAY_PER_REQUEST",
            )
        except ClientError as error:
            if "ResourceInUseException" not in aws.codes(error):
                raise
        client.get_waiter("table_exists").wait(TableName=table, WaiterConfig={"Delay": 2, "MaxAttempts": 150})


class DynamoDbBackend:
    def __init__(self, client: Any, table: str) -> None:
        """`client` is boto3's for DynamoDB."""
        self._client, self._table, self._place = client, table, _place(table)

    def lookup(self, address: Address) -> Entry | None:
        return self._lookup(_pk(address))

    def entries(self, kind: str | None) -> list[Entry]:
        if kind is None:
            records: defaultdict[str, list[_Item]] = defaultdict(list)
            for item in self._items("scan", ConsistentRead=True):
                records[item["pk"]["S"]].append(item)
            return [self._whole(pk, items) for pk, items in records.items()]
        if not 0 < len(kind.encode(errors="surrogatepass")) <= _MOST_KEY_BYTES:
            return []
        # The index lags behind the table, so it is asked only which records to read.
        keys = self._query("kind", kind, IndexName=KIND_INDEX)
        found = (self._lookup(key["pk"]["S"]) for key in keys)
        return [entry for entry in found if entry and entry.meta["kind"] == kind]

    def create(self, entry: Entry) -> bool:
        items = [_item(entry.address, "meta", _meta(entry.address, entry.meta))]
        items += (_item(entry.address, name, _concern(name, entry.concerns[name])) for name in UNBORN)
        actions = [
            {
                "Put": {
                    "TableName": self._table,
                    "Item": item,
                    "ConditionExpression": "attribute_not_exists(pk)",
                }
            }
            for item in items
        ]
        return aws.write_conditionally(
            self._place,
            send=lambda: self._client.transact_write_items(TransactItems=actions),
            is_stored=lambda: any(map(self._is_stored, items)),
        )

    def swap(self, address: Address, name: str, expected: Concern, new: Concern) -> bool:
        return self._replace(_concern(name, expected), _item(address, name, _concern(name, new)))

    def swap_meta(self, address: Address, expected: dict[str, Any], new: dict[str, Any]) -> bool:
        return self._replace(_meta(address, expected), _item(address, "meta", _meta(address, new)))

    def _replace(self, expected: _Item, item: _Item) -> bool:
        expected = expected | {"schema": item["schema"]}
        condition = {
            "ConditionExpression": " AND ".join(f"#{name} = :{name}" for name in expected),
            "ExpressionAttributeNames": {f"#{name}": name for name in expected},
            "ExpressionAttributeValues": {f":{name}": value for name, value in expected.items()},
        }
        return aws.write_conditionally(
            self._place,
            send=lambda: self._client.put_item(TableName=self._table, Item=item, **condition),
            is_stored=lambda: self._is_stored(item),
        )

    def _is_stored(self, item: _Item) -> bool:
        return any(found.get("write") == item["write"] for found in self._record(item["pk"]["S"]))

    def _lookup(self, pk: str) -> Entry | None:
        items = self._record(pk)
        return self._whole(pk, items) if items else None

    def _whole(self, pk: str, items: list[_Item]) -> Entry:
        if len(items) < len(_PARTS):
            # A query or scan can see part of a transaction. A read that is a transaction itself cannot.
            keys = ({"pk": {"S": pk}, "sk": {"S": part}} for part in _PARTS)
            actions = [{"Get": {"TableName": self._table, "Key": key}} for key in keys]
            with aws.reaching(self._place):
                reply = aws.patiently(lambda: self._client.transact_get_items(TransactItems=actions))
            items = [found["Item"] for found in reply["Responses"] if found and "Item" in found]
        return _entry(pk, items)

    def _record(self, pk: str) -> list[_Item]:
        return self._query("pk", pk, ConsistentRead=True)

    def _query(self, attribute: str, value: str, **options: Any) -> list[_Item]:
        return self._items(
            "query",
            KeyConditionExpression="#key = :key",
            ExpressionAttributeNames={"#key": attribute},
            ExpressionAttributeValues={":key": {"S": value}},
            **options,
        )

    def _items(self, operation: str, **request: Any) -> list[_Item]:
        with aws.reaching(self._place):
            pages = self._client.get_paginator(operation).paginate(TableName=self._table, **request)
            return [item for page in pages for item in page["Items"]]


def _place(table: str) -> str:
    return f"the DynamoDB table {table}"


def _pk(address: Address) -> str:
    """A hash has no colon, so it is no other record's address."""
    utf8 = str(address).encode(errors="surrogatepass")
    return str(address) if len(utf8) <= _MOST_KEY_BYTES else hashlib.sha256(utf8).hexdigest()


def _item(address: Address, part: str, attributes: _Item) -> _Item:
    """`write` lets a writer whose reply was lost tell its own item from an equal one."""
    key = {"pk": {"S": _pk(address)}, "sk": {"S": part}}
    return key | {"schema": {"N": str(SCHEMA)}, "write": {"S": new_key()}} | attributes


def _meta(address: Address, meta: dict[str, Any]) -> _Item:
    texts = {**address._asdict(), "kind": meta["kind"], "meta": canonical_json(meta)}
    return {name: {"S": text} for name, text in texts.items()}


def _concern(name: str, concern: Concern) -> _Item:
    return {WATERMARKS[name]: {"N": str(concern.v)}, PAYLOADS[name]: {"S": canonical_json(concern.payload)}}


def _entry(pk: str, items: list[_Item]) -> Entry:
    with decoding(what := f"record {pk}"):
        for item in items:
            check_schema(what, int(item["schema"]["N"]))
        parts = {item["sk"]["S"]: item for item in items}
        concerns = {
            name: Concern(
                int(parts[name][WATERMARKS[name]]["N"]), json.loads(parts[name][PAYLOADS[name]]["S"])
            ).checked()
            for name in UNBORN
        }
        meta = parts["meta"]
        address = Address(meta["name"]["S"], meta["branch"]["S"])
        return Entry(address, checked_meta(json.loads(meta["meta"]["S"])), concerns)
