"""The scanner gives what the slow path gives, byte for byte."""

import gzip
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.decoding.lines import NO_TS, decode_lines, decode_rest, scan_natively, scan_nothing
from snapshots.events.times import parse_time
from tests.ingest import lines

ROOT = Path(__file__).parents[2]

seeds = st.integers(0, 2**32)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def contents(decoded):
    columns = {name: (column.dtype, column.tobytes()) for name, column in vars(decoded.batch).items()}
    return decoded.bad, decoded.line.tolist(), list(decoded.batch), columns, decoded.line_count


def assert_paths_agree(data):
    assert contents(decode_rest(scan_natively(data))) == contents(decode_rest(scan_nothing(data)))


def node_with(value):
    return b'{"op":"put","type":"node","id":1,"props":{"v":%s}}' % value.encode()


@seeded(30)
@given(seeds)
def test_ordinary_lines_need_no_slow_path(seed):
    random = Random(seed)
    data = b"\n".join(lines.ordinary_line(random) for _ in range(50))
    assert list(scan_natively(data).rest) == []
    assert_paths_agree(data)


@seeded(150)
@given(seeds)
def test_odd_and_damaged_lines(seed):
    random = Random(seed)
    kinds = random.choices((lines.ordinary_line, lines.odd_line, lines.damaged_line), (1, 4, 4), k=50)
    assert_paths_agree(b"\n".join(kind(random) for kind in kinds))


@seeded(150)
@given(st.dictionaries(st.text(), json_values, max_size=4), json_values, st.booleans())
def test_any_json_as_properties_and_unknown_fields(props, other, ensure_ascii):
    event = {"op": "put", "other": other, "type": "node", "id": "n", "props": props}
    assert_paths_agree(json.dumps(event, ensure_ascii=ensure_ascii).encode())


def test_edge_values_in_every_place():
    places = (
        '{"op":"put","type":"node","id":1,"props":{"v":%s}}',
        '{"op":"put","type":"node","id":1,"props":{"v":[%s]}}',
        '{"op":"put","type":"node","id":1,"props":{"v":{"b":[%s],"a":{}}}}',
        '{"op":"put","type":"node","id":1,"props":{"v":{"put":1,%s:2}}}',
        '{"op":"put","type":"node","id":1,"labels":[%s]}',
        '{"op":"put","type":"edge","from":%s,"label":"R","to":-0}',
        '{"op":%s,"type":"node","id":1}',
        '{"op":"tick","ts":%s}',
        '{"op":"tick","seq":%s}',
        '{"op":"tick","other":%s}',
    )
    values = [*lines.EDGE_NUMBERS, *lines.ODD_STRINGS, "9" * 400, "9" * 5000, "0." + "0" * 399 + "1e400"]
    values += ["[" * depth + "]" * depth for depth in (31, 32, 33, 34, 62, 63, 64, 65)]
    assert_paths_agree("\n".join(place % value for place in places for value in values).encode())
    assert_paths_agree(b"\n".join(node_with('"a%sb"') % odd for odd in lines.ODD_BYTES))


def test_input_may_end_anywhere():
    line = r'{"ts":"2024-02-29T10:00:00.5+01:00","op":"tick","x":[-Infinity,1.5e3,{"é\ud83d\ude00":null}]}'
    for end in range(len(line.encode()) + 1):
        assert_paths_agree(line.encode()[:end])


def test_many_properties_with_one_repeated():
    for count in (500, 600):
        props = ",".join(f'"k{index}":{index}' for index in [*range(count), 7])
        assert_paths_agree(b'{"op":"put","type":"node","id":1,"props":{%s}}' % props.encode())


def test_large_objects_in_and_out_of_order():
    for keys in (range(2000), range(900, 0, -1), range(2000, 0, -1), [*range(50), 7]):
        members = ",".join(f'"k{key:04}":{place}' for place, key in enumerate(keys))
        assert_paths_agree(node_with(f"{{{members}}}"))


def test_doubles_are_correctly_rounded():
    random = Random(1)
    texts = [text for text in (lines.double(random) for _ in range(10_000)) if abs(float(text)) < 1e308]
    scanned = scan_natively(b"\n".join(map(node_with, texts)))
    assert list(scanned.rest) == []
    assert [event.props["v"].hex() for event in scanned.batch] == [float(text).hex() for text in texts]


def test_times_at_and_beyond_their_bounds():
    random = Random(2)
    texts = [lines.time(random, slack=index % 2) for index in range(10_000)]
    scanned = scan_natively("\n".join(f'{{"op":"tick","ts":{text}}}' for text in texts).encode())
    assert all(line % 2 for line, _ in scanned.rest)
    assert scanned.batch.ts.tolist() == [parse_time(json.loads(texts[line])) for line in scanned.line]


@pytest.mark.parametrize(
    ("data", "event_lines", "bad_lines", "line_count"),
    [
        (b"", [], [], 0),
        (b"\n", [], [], 1),
        (b'{"op":"tick"}', [0], [], 1),
        (b'\xef\xbb\xbf{"op":"tick"}\r\n \r\nno\n{"op":"tick"}\n', [0, 3], [2], 4),
    ],
)
@pytest.mark.parametrize("scan", [scan_natively, scan_nothing])
def test_lines_are_numbered_from_zero(scan, data, event_lines, bad_lines, line_count):
    decoded = decode_rest(scan(data))
    assert decoded.line.tolist() == event_lines
    assert decoded.batch.ts.tolist() == decoded.batch.own_ts.tolist() == [NO_TS] * len(event_lines)
    assert [(bad.line, bad.raw) for bad in decoded.bad] == [(line, b"no") for line in bad_lines]
    assert decoded.line_count == line_count


def test_the_scanner_is_not_loaded_until_enough_input_has_come():
    program = """
from ingest.decoding.lines import decode_lines, scan_lines
for _ in range(100):
    assert len(decode_lines(b'{"op":"tick"}' + b" " * 10_000).batch) == 1
    print(len(scan_lines.dispatcher.signatures), end="")
"""
    run = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout == "0" * 26 + "1" * 74, run.stderr


def test_threads_do_not_share_buffers():
    random = Random(3)
    inputs = [b"\n".join(lines.ordinary_line(random) for _ in range(20)) + b"\n" for _ in range(16)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(scan_natively, [data * 50 for data in inputs]))
    for data, decoded in zip(inputs, together, strict=True):
        assert decoded.batch.text.tobytes() == decode_lines(data).batch.text.tobytes() * 50


@pytest.mark.parametrize("name", ["synthea", "yago"])
def test_real_logs(shared, name):
    data = gzip.decompress((shared / "data" / name / "events.jsonl.gz").read_bytes())
    assert_paths_agree(data[: 1 << 19] + data[-(1 << 19) :])


@pytest.mark.slow
def test_all_of_this_holds_with_bounds_checks():
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "not slow", __file__],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
