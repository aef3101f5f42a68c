"""Debezium's envelopes, flattened records and plain rows, in JSON and in Avro."""

import base64
import io
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from uuid import UUID

import fastavro
import pytest
from google.protobuf import text_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from ingest.cdc import prepared_source
from tests.cdc.envelopes import CUSTOMERS, LIKES, MARKERS, ORDERS, PARTS, TOAST, change, end

DECIMAL = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}


def timed(name):
    return {"type": "int64", "name": f"io.debezium.time.{name}"}


@pytest.mark.parametrize(
    ("schema", "sent", "value"),
    [
        (DECIMAL, "B88=", 19.99),
        (DECIMAL, "nA==", -1),
        (DECIMAL, 19.99, 19.99),
        ({"type": "array", "items": DECIMAL}, ["B88=", None], [19.99, None]),
        (
            {"type": "struct", "name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": -1, "value": "Bw=="},
            70,
        ),
        ({"type": "double"}, "NaN", None),
        (timed("Date"), 20151, "2025-03-04"),
        (timed("Timestamp"), -1, "1969-12-31T23:59:59.999000"),
        (timed("MicroTimestamp"), 9223372036825200000, None),
        (timed("MicroTime"), -90_000_000_000, "-25:00:00"),
        (timed("MicroDuration"), 1_500_000, 1500),
    ],
)
def test_a_value_is_read_by_its_schema(rig, schema, sent, value):
    row = {"field": "after", "type": "struct", "fields": [{"field": "v", **schema}]}
    wrapped = [{"schema": {"fields": [row]}, "payload": change("c", n, {"id": n, "v": sent})} for n in (1, 2)]
    graph = rig.settled(CUSTOMERS, *(json.dumps(each, separators=",:").encode() for each in wrapped))
    assert [props.get("v") for _, props in graph.values()] == [value, value]


def test_unsent_columns_are_kept_and_move_with_their_key(rig):
    rig.send(CUSTOMERS, change("c", 1, {"id": 1, "text": "long", "list": [1], "n": 1}))
    graph = rig.settled(
        CUSTOMERS, change("u", 2, {"id": 1, "text": TOAST, "list": list(TOAST.encode()), "n": None})
    )
    assert graph == {"Customer:1": ("Customer", {"id": 1, "text": "long", "list": [1]})}
    rig.send(CUSTOMERS, change("c", 200, {"id": 2, "text": TOAST}))
    graph = rig.settled(CUSTOMERS, change("d", 200, before={"id": 1}), to=1)
    assert graph == {"Customer:2": ("Customer", {"id": 2, "text": "long"})}


def test_an_update_moves_a_key_that_is_not_the_primary_one(rig):
    rig.send(PARTS, change("c", 1, {"sku": "a"}), change("u", 2, {"sku": "b"}, {"sku": "a"}))
    assert list(rig.settled()) == ["Part:b"]
    assert list(rig.settled(PARTS, change("d", 3, before={"id": 4, "sku": ""}), key={"id": 4})) == ["Part:b"]
    assert "REPLICA IDENTITY FULL" in rig.letters()[0][1]


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("key", [{"id": 4}, b"Struct{id=4}", b"4"], ids=["json", "struct", "value"])
def test_a_delete_and_its_tombstone_need_not_have_the_mappings_key(rig, key, is_flat):
    rows = {"id": 4, "sku": "a"}, {"id": 5, "sku": "4"}
    if is_flat:
        records = [*rows, rows[0] | {"__deleted": "true", "__lsn": 9}]
    else:
        records = [*(change("c", row["id"], row) for row in rows), change("d", 9, before=rows[0])]
    rig.settled(PARTS, *records, key=key)
    rig.restart()
    assert (list(rig.settled(PARTS, None, key=key)), rig.letters()) == (["Part:4"], [])


def test_a_flattened_delete_with_a_filler_for_its_key_is_not_passed_over(rig):
    rig.settled(PARTS, {"id": 4, "sku": "a"}, {"id": 4, "sku": "", "__deleted": "true"}, key={"id": 4})
    assert "REPLICA IDENTITY FULL" in rig.letters()[0][1]


@pytest.mark.parametrize(
    ("topic", "row", "key"),
    [
        (CUSTOMERS, {"id": 1}, b"Struct{id=1}"),
        (PARTS, {"sku": "cn=a,dc={b}"}, b"Struct{sku=cn=a,dc={b}}"),
        (LIKES, {"who": 1, "what": "a,b"}, b"Struct{what=a,b,who=1}"),
    ],
)
@pytest.mark.parametrize("is_tombstone", [False, True])
def test_a_key_may_be_written_by_the_string_converter(rig, topic, row, key, is_tombstone):
    rig.send(topic, change("c", 1, row), key=key)
    assert len(rig.settled()) == 1
    delete = None if is_tombstone else change("d", 2, before=row)
    assert (rig.settled(topic, delete, key=key), rig.letters()) == ({}, [])


def test_a_truncate_empties_its_table_alone(rig):
    rig.send(CUSTOMERS, change("c", 1, {"id": 1}))
    rig.send(ORDERS, change("c", 2, {"id": 7, "customer": 1}))
    rig.settled(LIKES, change("c", 3, {"who": 1, "what": 7}))
    assert len(rig.settled(LIKES, change("c", 4, {"who": 1, "what": 8}), change("t", 5))) == 3
    rig.settled(ORDERS, change("c", 7, {"id": 9}), to=1)
    rig.settled(ORDERS, change("t", 6))
    assert rig.settled(ORDERS, change("c", 5, {"id": 8}), to=2).keys() == {"Customer:1", "Order:9"}


def test_a_tombstone_that_compaction_has_left_deletes(rig):
    rig.settled(CUSTOMERS, change("c", 1, {"id": 1}))
    assert rig.settled(CUSTOMERS, None, key={"schema": None, "payload": {"id": 1}}) == {}


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_mapped_column_that_rows_lack_is_named_once(rig, caplog, is_flat):
    def warnings_after(*rows):
        rig.settled(ORDERS, *(row if is_flat else change("c", row["id"], row) for row in rows))
        return [message for message in caplog.messages if "column" in message]

    assert warnings_after({"id": 1, "customer": None}, {"id": 2, "customer": TOAST}) == []
    assert warnings_after({"id": 3, "buyer": 1}, {"id": 4, "buyer": 1}) == [
        'the mapping of "orders" names the column "customer", which a row lacks; it is read as null'
    ]


def test_flattened_records(rig):
    added = {"__op": "u", "__table": "parts", "__lsn": "20", "__source_ts_ms": "7", "__deleted": "false"}
    newer, older = {"sku": "a", "price": "1.50", **added}, {"sku": "a", **added, "__lsn": 10}
    assert rig.settled("any", newer, older) == {"Part:a": ("Part", {"sku": "a", "price": 1.5})}
    assert rig.settled("any", {"sku": "a", **added, "__lsn": 30, "__deleted": "true"}) == {}


def test_flattened_records_with_their_source_in_headers(rig):
    def send(value, op, lsn):
        rig.send("any", value, key={"sku": "a"}, headers={"__op": op, "__table": "parts", "__lsn": lsn})

    send({"sku": "a"}, "c", 10)
    send(None, "d", 20)
    send({"sku": "a", "n": 2}, "c", 30)
    assert rig.settled() == {"Part:a": ("Part", {"sku": "a", "n": 2})}
    send(None, "d", 20)
    assert (list(rig.settled()), rig.store.state.duplicates) == (["Part:a"], 1)


def test_a_flattened_transaction_is_waited_for(new_rig):
    rig, first = new_rig(topics=[MARKERS]), {"__transaction_id": "5:10", "__transaction_total_order": 1}
    rig.send(MARKERS, end(5, 1000, parts=1, customers=1))
    assert rig.settled(PARTS, {"sku": "a", **first}) == {}
    graph = rig.settled(CUSTOMERS, {"id": 1}, headers=first | {"__transaction_total_order": 2})
    assert graph == {"Part:a": ("Part", {"sku": "a"}), "Customer:1": ("Customer", {"id": 1})}


def test_a_flattened_delete_without_a_key_is_not_passed_over(rig):
    rig.send(CUSTOMERS, {"id": 1, "__deleted": "true"}, None)
    rig.settled(PARTS, {"sku": "a"}, None)
    [letter] = rig.store.dead_letters()
    assert (letter.topic, letter.reason.partition(":")[0]) == (PARTS, "a delete without a key names no row")


@pytest.mark.parametrize("pause_ms", [0, 50, 500])
def test_a_flattened_delete_that_is_sent_again_does_not_lose_the_next_row(rig, pause_ms):
    stretch = [{"sku": "a", "__lsn": 10}, None, {"sku": "a", "n": 2, "__lsn": 30}]
    for value in stretch * 2:
        rig.send(PARTS, value, key={"sku": "a"})
        rig.wait(pause_ms)
    assert rig.settled() == {"Part:a": ("Part", {"sku": "a", "n": 2})}


@pytest.mark.parametrize("key", [b"7", b'"7"', {"id": 7}])
def test_plain_rows(rig, key):
    assert (
        rig.settled("orders", {"id": 7, "customer": 1, "op": "x"})["Order:7/PLACED(customer)"][0]
        == "Customer:1"
    )
    assert rig.settled("orders", None, key=key, ts=900) == {}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"{", "not valid JSON"),
        (b"[" * 5000, "nested more than"),
        (b"\0\0\0\0\1x", "--schema-registry"),
        ({"op": "c", "source": {"lsn": []}}, "$.source.lsn"),
        (change("x", 2), '"op" is "x"'),
        (change("c", 2), '"after" is missing'),
        (change("c", 2, {}), 'the key "sku" is missing'),
        (change("c", 2, {"sku": "b", "price": "B88="}), "schemas.enable=true"),
        (change("c", 2, {"sku": "b"}, ts=2**59), "too far ahead"),
        (change("c", 2, {"sku": "b"}, ts=-(2**70)), "not between"),
        ({"schema": {"fields": 1}, "payload": {}}, "not one of Kafka Connect"),
    ],
)
def test_a_bad_record_is_kept_with_its_cause(rig, value, cause):
    assert list(rig.settled(PARTS, value, change("c", 1, {"sku": "a"}))) == ["Part:a"]
    [(_, reason)] = rig.letters()
    assert cause in reason


def test_rows_wait_in_kafka_for_a_mapping(new_rig, mapping):
    rig = new_rig(mapping=None)
    rig.send(PARTS, change("c", 1, {"sku": "a"}))
    rig.wait(50)
    assert ("give --mapping" in rig.worker.status.unready, rig.store.offsets()) == (True, {})
    rig.read_options["mapping"] = mapping
    rig.restart()
    assert list(rig.settled()) == ["Part:a"]


def record(name, /, **fields):
    return {"type": "record", "name": name, "fields": [{"name": n, "type": t} for n, t in fields.items()]}


PRICE = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
MADE = {"type": "int", "connect.name": "io.debezium.time.Date"}
SCHEMAS = {
    1: record("Key", sku="string"),
    2: record(
        "shop.parts.Envelope",
        before=["null", record("Value", sku="string", price=["null", PRICE], made=MADE)],
        after=["null", "Value"],
        source=record("io.debezium.Source", name="string", ts_ms="long", lsn=["null", "long"]),
        op="string",
    ),
}


def avro(schema_id, datum):
    fastavro.schemaless_writer(body := io.BytesIO(), SCHEMAS[schema_id], datum)
    return schema_id.to_bytes(5, "big") + body.getvalue()


def referring(schema, *names):
    references = [{"name": name, "subject": name, "version": 1} for name in names]
    return {"schema": json.dumps(schema), "references": references}


def serialized(descriptor):
    return base64.b64encode(text_format.Parse(descriptor, FileDescriptorProto()).SerializeToString()).decode()


def field(number, content):
    """Of Protobuf: text, bytes or a message."""
    return bytes([number << 3 | 2, len(content)]) + content


PART = """
    syntax: "proto3" package: "shop"
    dependency: ["confluent/meta.proto", "confluent/type/decimal.proto", "google/protobuf/wrappers.proto"]
    message_type {
        name: "Part"
        field {name: "sku" number: 1 type: TYPE_STRING}
        field {name: "price" number: 2 type_name: ".confluent.type.Decimal"}
        field {name: "qty" number: 3 type_name: ".google.protobuf.Int64Value"}
        field {name: "tags" number: 4 type: TYPE_STRING label: LABEL_REPEATED}
    }
"""
ENVELOPE = """
    syntax: "proto3" dependency: "part.proto"
    message_type {name: "Source" field {name: "lsn" number: 1 type: TYPE_INT64}}
    message_type {
        name: "Envelope"
        field {name: "after" number: 1 type_name: ".shop.Part"}
        field {name: "source" number: 2 type_name: ".Source"}
        field {name: "op" number: 3 type: TYPE_STRING}
    }
"""
PROTOBUF = {
    "schemaType": "PROTOBUF",
    "schema": serialized(ENVELOPE),
    "references": [{"name": "part.proto", "subject": "shop/part", "version": 2}],
}
ANSWERS = {
    **{f"/schemas/ids/{n}": {"schema": json.dumps(each)} for n, each in SCHEMAS.items()},
    **{f"/schemas/guids/{UUID(int=n)}": {"schema": json.dumps(each)} for n, each in SCHEMAS.items()},
    "/schemas/ids/3": {"schemaType": "JSON", "schema": "{}"},
    **{f"/schemas/ids/4{query}": PROTOBUF for query in ("", "?format=serialized")},
    "/subjects/shop%2Fpart/versions/2?deleted=true&format=serialized": {"schema": serialized(PART)},
    "/schemas/ids/5": referring(
        record(
            "shop.parts.Envelope",
            before=["null", "shop.Value"],
            after=["null", "shop.Value"],
            source="io.debezium.Source",
            op="string",
        ),
        "shop.Value",
        "io.debezium.Source",
    ),
    "/subjects/shop.Value/versions/1?deleted=true": referring(
        record("shop.Value", sku="string", price=["null", PRICE], made=MADE)
    ),
    "/subjects/io.debezium.Source/versions/1?deleted=true": referring(SCHEMAS[2]["fields"][2]["type"]),
}


@pytest.fixture
def registry(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = ANSWERS.get(self.path)
            self.send_response(
                401 if self.headers["Authorization"] != "Basic YTpi" else 200 if answer else 404
            )
            self.end_headers()
            self.wfile.write(json.dumps(answer or {"error_code": 40403}).encode())

    monkeypatch.setenv("GRAPHWARDEN_SCHEMA_REGISTRY_USERNAME", "a")
    monkeypatch.setenv("GRAPHWARDEN_SCHEMA_REGISTRY_PASSWORD", "b")
    monkeypatch.setattr(prepared_source, "_RETRY_MS", 0)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_avro_waits_for_its_registry(new_rig, registry, monkeypatch):
    monkeypatch.setenv("GRAPHWARDEN_SCHEMA_REGISTRY_PASSWORD", "wrong")
    rig = new_rig(registry=registry)
    value = avro(2, change("c", 1, {"sku": "a", "price": b"\x07\xcf", "made": 20151}))
    rig.send(PARTS, value)
    rig.wait(50)
    assert "status 401" in rig.worker.status.unready
    monkeypatch.setenv("GRAPHWARDEN_SCHEMA_REGISTRY_PASSWORD", "b")
    graph = rig.settled(PARTS, value[:-3], b"\0\0\0\0\x09")
    assert graph == {"Part:a": ("Part", {"sku": "a", "price": 19.99, "made": "2025-03-04"})}
    assert rig.letters() == [
        ("bad", "the Avro data does not fit its schema"),
        ("bad", "the registry has no schema 9"),
    ]
    assert rig.settled(PARTS, None, key=avro(1, {"sku": "a"})) == {}


def test_a_header_may_name_the_schema(new_rig, registry):
    headers = {"__key_schema_id": b"\1" + UUID(int=1).bytes, "__value_schema_id": b"\1" + UUID(int=2).bytes}
    value = avro(2, change("c", 1, {"sku": "a", "price": None, "made": 0}))[5:]
    rig = new_rig()
    rig.send(PARTS, value, headers=headers)
    rig.wait(50)
    assert "give --schema-registry" in rig.worker.status.unready
    rig.read_options["registry"] = registry
    rig.restart()
    assert rig.settled() == {"Part:a": ("Part", {"sku": "a", "made": "1970-01-01"})}
    assert rig.settled(PARTS, None, key=avro(1, {"sku": "a"})[5:], headers=headers) == {}


def test_json_schema_is_read(new_rig, registry):
    rig = new_rig(registry=registry)
    assert list(rig.settled(PARTS, b"\0\0\0\0\3" + json.dumps(change("c", 1, {"sku": "a"})).encode())) == [
        "Part:a"
    ]


def test_an_avro_schema_may_refer_to_others(new_rig, registry):
    datum = avro(2, change("c", 1, {"sku": "a", "price": b"\x07\xcf", "made": 20151}))[5:]
    graph = new_rig(registry=registry).settled(PARTS, b"\0\0\0\0\5" + datum)
    assert graph == {"Part:a": ("Part", {"sku": "a", "price": 19.99, "made": "2025-03-04"})}


def test_protobuf_is_read_with_its_imports(new_rig, registry):
    def envelope(*row):  # The second message of schema 4.
        return b"\0\0\0\0\4\2\2" + field(1, b"".join(row)) + field(2, b"\x08\x07") + field(3, b"c")

    price = field(2, field(1, b"\x07\xcf") + b"\x18\x02")
    first, second = envelope(field(1, b"a"), price, field(4, b"red")), envelope(field(1, b"b"), field(3, b""))
    rig = new_rig(registry=registry)
    assert rig.settled(PARTS, first, second, first[:-1]) == {
        "Part:a": ("Part", {"sku": "a", "price": 19.99, "tags": ["red"]}),
        "Part:b": ("Part", {"sku": "b", "qty": 0, "tags": []}),
    }
    assert rig.letters() == [("bad", "the Protobuf data does not fit its schema")]
