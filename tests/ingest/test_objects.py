import tracemalloc
from datetime import UTC, date, datetime
from decimal import Decimal
from random import Random

import numpy as np
import pytest

from ingest.decoding.lines import decode_lines, warm_up
from ingest.decoding.objects import EventError, encode_event, event_of
from ingest.decoding.values import MAX_CONTAINERS, MAX_DEPTH, MAX_DIGITS, MAX_LINE_BYTES
from snapshots.events.event import TIME_LIMIT, Event, Op
from tests.ingest.lines import odd_line, ordinary_line

NODE = {"op": "put", "type": "node", "id": "n"}
ENDS = {"type": "edge", "from": 1, "label": "R", "to": "b"}


def decode_property(text):
    return decode_lines(b'{"op":"put","type":"node","id":"n","props":{"v":%s}}' % text.encode())


@pytest.mark.parametrize(
    ("obj", "expected"),
    [
        ({"op": "tick", "id": [], "seq": 3}, Event(5, Op.TICK, seq=3)),
        (NODE | {"ts": "1970-01-02", "id": 7, "unknown": 1}, Event(86_400_000, Op.PUT_NODE, "7")),
        (NODE | {"ts": None, "labels": None, "props": None}, Event(5, Op.PUT_NODE, "n")),
        (
            NODE | {"ts": -TIME_LIMIT, "labels": ["B", "A", "B"]},
            Event(-TIME_LIMIT, Op.PUT_NODE, "n", ("B", "A")),
        ),
        (NODE | {"op": "patch", "labels": []}, Event(5, Op.PATCH_NODE, "n", ())),
        (NODE | {"op": "patch", "props": {"a": None}}, Event(5, Op.PATCH_NODE, "n", props={"a": None})),
        (NODE | {"op": "delete", "props": {"a": 1}, "detach": False}, Event(5, Op.DELETE_NODE, "n")),
        (NODE | {"op": "delete", "detach": True}, Event(5, Op.DETACH_NODE, "n")),
        (ENDS | {"op": "put"}, Event(5, Op.PUT_EDGE, "1-[R]->b", None, "R", "1", "b")),
        (ENDS | {"op": "patch", "id": ""}, Event(5, Op.PATCH_EDGE, "", None, "R", "1", "b")),
        (ENDS | {"op": "patch", "id": "e", "to": None}, Event(5, Op.PATCH_EDGE, "e")),
        (ENDS | {"op": "delete"}, Event(5, Op.DELETE_EDGE, "1-[R]->b")),
    ],
)
def test_valid_events(obj, expected):
    assert event_of(obj, 5) == expected


@pytest.mark.parametrize(
    ("obj", "cause"),
    [
        ([NODE], "an event is a JSON object, but this is a list"),
        ({}, '"op" is missing; expected "put", "patch", "delete" or "tick"'),
        (NODE | {"op": "ptach"}, 'Did you mean "patch"?'),
        (NODE | {"op": "PUT"}, 'Did you mean "put"?'),
        (NODE | {"op": "remove"}, 'Did you mean "delete"?'),
        (NODE | {"op": {}}, '"op" is an object'),
        (NODE | {"type": "vertex"}, '"type" is "vertex"; expected "node" or "edge". Did you mean "node"?'),
        (NODE | {"id": None}, '"id" is missing'),
        (NODE | {"id": 7.0}, '"id" is 7.0; expected a string or an integer, without a point'),
        (NODE | {"seq": 2.0}, '"seq" is 2.0; expected an integer that fits 64 bits, without a point'),
        (NODE | {"seq": "2"}, '"seq" is "2"; expected an integer that fits 64 bits, without quotes'),
        (NODE | {"ts": 5.0}, "milliseconds since 1970, without a point or an exponent"),
        (NODE | {"type": "\uff4e\uff4f\uff44\uff45"}, 'Did you mean "node"?'),
        (NODE | {"id": True}, '"id" is true'),
        (NODE | {"id": "\ud800"}, r'in "id", a string holds \ud800, which is half of a surrogate pair'),
        (NODE | {"ts": 1.5}, '"ts" is 1.5; expected an integer of milliseconds'),
        (NODE | {"ts": TIME_LIMIT + 1}, "between -2^60 and 2^60"),
        (NODE | {"ts": "2026-02-30"}, '"ts" is "2026-02-30"; the calendar has no such day'),
        (NODE | {"ts": "1701011200000"}, "Write milliseconds without quotes"),
        (NODE | {"seq": 2**63}, "expected an integer that fits 64 bits"),
        (NODE | {"labels": "City"}, 'expected a list of strings, such as ["City"]'),
        (NODE | {"labels": ["A", 1]}, '"labels" holds 1'),
        (NODE | {"props": [1]}, '"props" is a list; expected an object'),
        (NODE | {"props": {1: 2}}, "a key is 1; expected a string"),
        (NODE | {"props": {"a": [b""]}}, 'in the property "a", a Python bytes is no boolean'),
        (NODE | {"op": "delete", "detach": "yes"}, '"detach" is "yes"; expected true or false'),
        (ENDS | {"op": "put", "id": "e", "to": None}, '"to" is missing; putting an edge needs'),
        ({"op": "delete", "type": "edge", "to": 1}, '"from" and "label" are missing; an edge without "id"'),
        (ENDS | {"op": "put", "label": ["R"]}, "an edge has one label"),
    ],
)
def test_causes_name_the_field_and_the_fix(obj, cause):
    with pytest.raises(EventError) as caught:
        event_of(obj, 0)
    assert cause in caught.value.cause == str(caught.value)


def test_a_cause_is_short_and_printable():
    with pytest.raises(
        EventError, match=r'"op" is "\\x1b\[2J\\u202ex+\.\.\."; expected .* or "tick"$'
    ) as caught:
        event_of({"op": "\x1b[2J\u202e" + "x" * 10_000}, 0)
    assert len(caught.value.cause) < 200


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'{"op":"tick"', "not valid JSON: the line ends too early, at column 13"),
        (b'{"op":"ti', "not valid JSON: unterminated string starting at column 7"),
        (b"{'op':'tick'}", "a wrong kind of quote at column 2"),
        ('{"op":\u201ctick\u201d}'.encode(), "a wrong kind of quote at column 7"),
        ('{"op":\u00a0"tick"}'.encode(), "an invisible character at column 7"),
        (b'{op:"tick"}', "expecting property name enclosed in double quotes at column 2"),
        (b'{"op":"tick", }', "illegal trailing comma"),
        (b'{"op":"tick","x":[1,]}', "illegal trailing comma"),
        (b'{"op":"tick","x":None}', "a Python constant at column 18; write true, false or null"),
        (b'{"op":"tick","x":"a\tb"}', "a control character in a string at column 20"),
        (rb'{"op":"tick","x":"C:\data"}', r"an unknown escape at column 21; write a backslash as \\"),
        (b"// exported on Monday", "a comment at column 1"),
        (b'{"op":"tick"} # why', "a comment at column 15"),
        (b"```jsonl", "a Markdown code fence"),
        ('{"op":"tick"}'.encode("utf-16-le"), "a zero byte at column 2"),
        (b'INFO {"op":"tick"}', 'the line does not start with "{"'),
        (b'{"op":"tick"}{"op":"tick"}', "more text follows the value, at column 14"),
        (b'{"op":"tick","x":"caf\xe9"}', "not valid UTF-8 at byte 22 (0xe9)"),
        (b"[" * 100_000, "nested more than 64 deep"),
        (b'{"op":"tick","x":%s}' % (b"[" * 64 + b"]" * 64), "nested more than 64 deep"),
        (b'{"op":"tick","x":%s}' % (b"1" * 100_000), "more than 4000 digits"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_causes_of_lines_that_are_not_json(line, cause):
    (bad,) = decode_lines(line).bad
    assert cause in bad.cause
    assert bad.raw == line


@pytest.mark.parametrize("text", ["NaN", "Infinity", "-Infinity", "1e999", "-1e99999", "null"])
def test_numbers_that_are_not_finite_are_absent(text):
    assert next(iter(decode_property(text).batch)).props == {"v": None}
    assert next(iter(decode_property(f'{{"a":[{text}]}}').batch)).props == {"v": {"a": [None]}}


@pytest.mark.parametrize("number", [2**53 + 1, 2**63, -(2**63), 10**MAX_DIGITS - 1], ids=range(4))
def test_integers_stay_exact(number):
    assert next(iter(decode_property(str(number)).batch)).props == {"v": number}
    assert next(iter(decode_property(f"[{number}]").batch)).props == {"v": [number]}


def test_limits_are_exact():
    assert "more than 4000 digits" in decode_property(str(10**MAX_DIGITS)).bad[0].cause
    deepest = "[" * (MAX_DEPTH - 2) + "]" * (MAX_DEPTH - 2)
    assert decode_property(deepest).bad == []
    assert "nested" in decode_property(f"[{deepest}]").bad[0].cause
    longest = b'{"op":"tick"}'.ljust(MAX_LINE_BYTES)
    assert len(decode_lines(longest).batch) == 1
    assert decode_lines(longest + b" ").bad[0].cause == "the line is longer than 16 MiB"


def test_only_brackets_outside_strings_count():
    assert decode_property('["\\\\", "\\"%s", %s[]]' % ("[{" * 99, "{}," * 99)).bad == []  # noqa: UP031
    assert "nested" in decode_property('["]]]\\\\",' * 63 + "1" + "]" * 63).bad[0].cause
    assert "not valid JSON" in decode_lines(b"]" * 200 + b"[" * 100).bad[0].cause


@pytest.mark.parametrize(
    ("item", "count", "end", "cause"),
    [
        (b"[],", MAX_CONTAINERS - 2, b"[]", "the line holds more than 1,000,000 lists and objects"),
        (b"[],", MAX_CONTAINERS // 2, b"[" * 63 + b"]" * 63, "nested more than 64 deep"),
        (b"[", 3_000_000, b"", "nested more than 64 deep"),
    ],
    ids=["wide", "wide, then deep", "deep"],
)
def test_a_line_over_a_limit_is_refused_before_it_is_built(item, count, end, cause):
    line = b'{"op":"tick","x":[%s%s]}' % (item * count, end)
    warm_up()
    tracemalloc.start()
    try:
        (bad,) = decode_lines(line).bad
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert cause in bad.cause
    assert peak < 10 * len(line)


def test_a_value_that_holds_itself_is_refused():
    loop = []
    loop.append(loop)
    with pytest.raises(EventError, match="nested"):
        event_of(NODE | {"props": {"v": loop}}, 0)


def test_python_values_become_json_values():
    props = {"a": np.int32(1), "b": np.array([0.5, np.nan]), "c": (np.True_,), "d": Decimal("0.10")}
    props |= {"e": Decimal(2**70 + 1), "f": np.str_("x"), "g": Decimal("NaN")}
    event = event_of(NODE | {"id": np.int64(7), "labels": {"B", "A"}, "props": props}, 0)
    assert encode_event(event) == (
        b'{"ts":0,"op":"put","type":"node","id":"7","labels":["A","B"],"props":'
        b'{"a":1,"b":[0.5,null],"c":[true],"d":0.1,"e":1180591620717411303425,"f":"x","g":null}}'
    )
    assert event_of(NODE | {"ts": datetime(1970, 1, 1, 0, 0, 1, tzinfo=UTC)}, 0).ts == 1000
    assert event_of(NODE | {"ts": date(1969, 12, 31)}, 0).ts == -86_400_000


def test_encoded_events_decode_to_themselves():
    random = Random(4)
    batch = decode_lines(b"\n".join(kind(random) for kind in [ordinary_line, odd_line] * 500)).batch
    assert set(batch.op) == set(Op)
    again = decode_lines(b"\n".join(map(encode_event, batch))).batch
    assert list(again) == list(batch)
    assert again.role.tolist() == batch.role.tolist()
