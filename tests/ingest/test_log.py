import gzip
import io
import json
import lzma
import os
import tempfile
import threading
import tracemalloc
import zlib
from contextlib import contextmanager
from random import Random
from types import SimpleNamespace

import pytest
import zstandard

from ingest.decoding.lines import warm_up
from ingest.decoding.values import MAX_LINE_BYTES
from ingest.files import external_sort
from ingest.files.log import InputError, SortedLog
from ingest.text import utf8
from snapshots.errors import GraphwardenError

TEXT = (
    '{"ts": 2, "op": "put", "type": "node", "id": "é😀\u2028"}\n'
    '{"ts": 1, "op": "put", "type": "node", "id": "b"}\n'
    '{"op": "put", "type": "node", "id": "c"}\n'
)
DATA = TEXT.encode()
EXPECTED = [(1, "b"), (1, "c"), (2, "é😀\u2028")]


def node(name, ts=None, **more):
    return json.dumps({"ts": ts, "op": "put", "type": "node", "id": name, **more}).encode() + b"\n"


def read(*paths, **options):
    with SortedLog.read([str(path) for path in paths], **options) as log:
        events = [(event.ts, event.id) for batch in log.batches(1000) for event in batch]
        assert len(log) == len(events)
    return events


@contextmanager
def memory_below(limit):
    """Kernels allocate through Python, so their vectors count too."""
    warm_up()
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()


@pytest.fixture
def write(tmp_path):
    def write_file(data, name="events"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    return write_file


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(utf8, "BLOCK_BYTES", 300)


FORMS = {
    "plain": DATA,
    "no last newline": DATA.rstrip(),
    "blank lines": b"\n \n" + DATA.replace(b"\n", b"\n\t\r\n"),
    "crlf": DATA.replace(b"\n", b"\r\n"),
    "cr": DATA.replace(b"\n", b"\r"),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "an array": json.dumps([*map(json.loads, DATA.splitlines())]).encode(),
    "an array, one on each line": b"[\n" + b",\n".join(DATA.splitlines()) + b"\n]",
    "an indented array": json.dumps([*map(json.loads, DATA.splitlines())], indent=2).encode("utf-16"),
    "indented objects": "".join(
        json.dumps(json.loads(line), indent=2) for line in DATA.splitlines()
    ).encode(),
    "gzip": gzip.compress(DATA),
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16")),
    "gzip members, padded": gzip.compress(DATA[:50]) + gzip.compress(DATA[50:]) + bytes(9),
    "zstd": zstandard.compress(DATA),
    "zstd frames": zstandard.compress(DATA[:50]) + zstandard.compress(DATA[50:]),
    "zstd after a skippable frame": b"\x50\x2a\x4d\x18\x02\0\0\0hi" + zstandard.compress(DATA),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_events(write, form):
    assert read(write(FORMS[form])) == EXPECTED


@pytest.mark.parametrize("encode", [str.encode, lambda log: log.encode("utf-16")])
@pytest.mark.parametrize("compress", [bytes, gzip.compress, zstandard.compress])
def test_lines_and_characters_may_span_reads(write, compress, encode):
    random = Random(1)
    names = ["😀" * random.randrange(300) + random.randbytes(100).hex() for _ in range(3000)]
    log = "".join(f'{{"op":"put","type":"node","id":"{name}"}}\n' for name in names)
    assert read(write(compress(encode(log)))) == [(0, name) for name in names]


@pytest.mark.parametrize("data", [b"", b"\n\n", b"\xef\xbb\xbf", b"[]\n", gzip.compress(b"", mtime=0)])
def test_an_empty_file_is_an_empty_log(write, data):
    assert read(write(data)) == []


def test_standard_input_has_no_known_size(monkeypatch):
    data, progress = gzip.compress(DATA), []
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read("-", on_progress=lambda *heard: progress.append(heard)) == EXPECTED
    assert progress == [(len(data), None)]


def test_a_named_pipe_is_read_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=(DATA,), daemon=True).start()
    assert read(tmp_path / "pipe") == EXPECTED


def test_progress_counts_the_bytes_of_all_files(write):
    progress = []
    read(write(DATA, "a"), write(DATA, "b"), on_progress=lambda *heard: progress.append(heard))
    assert progress == [(len(DATA), 2 * len(DATA)), (2 * len(DATA), 2 * len(DATA))]


@pytest.mark.usefixtures("small_blocks")
def test_a_missing_time_carries_over_blocks_but_not_files(write):
    first = write(node("a", 9) + node("b") * 50, "first")
    assert read(first, write(node("c"), "second")) == [(0, "c"), (9, "a"), *[(9, "b")] * 50]


def test_a_folder_is_its_logs_in_name_order(write, tmp_path, caplog):
    for name in ("c.ndjson", "b/part-0", "a.jsonl", ".hidden.jsonl", "_temporary/d.jsonl"):
        write(node(name), name)
    write(gzip.compress(node("rotated")), "c.ndjson.1.gz")
    write(b"These are logs.\n", "README")
    (tmp_path / "b" / "up").symlink_to(tmp_path)
    assert [name for _, name in read(tmp_path)] == ["a.jsonl", "b/part-0", "c.ndjson", "rotated"]
    assert f"Skipping {tmp_path / 'README'}" in caplog.text


def test_a_field_under_another_name_is_warned_of_once(write, caplog):
    fine = node("a", 1, props={}, properties={}, labels=[], label="A", time=2, remark="")
    path = write(fine + node("b", 1, properties={"x": 1}, label="A") + b'{"op": "tick", "Timestamp": 5}')
    assert len(read(path, path)) == 6
    assert [message for message in caplog.messages if message.startswith(str(path))] == [
        f'{path}:2: the field "properties" is ignored. Did you mean "props"?',
        f'{path}:2: the field "label" is ignored. Did you mean "labels"?',
        f'{path}:3: the field "Timestamp" is ignored. Did you mean "ts"?',
    ]


def test_missing_inputs_are_found_before_any_is_read(write, tmp_path):
    with pytest.raises(InputError, match="holds no event log"):
        read(tmp_path)
    with pytest.raises(InputError, match="absent: cannot read it: no such file"):
        read(write(b"{bad}\n"), tmp_path / "absent")


@pytest.mark.usefixtures("small_blocks")
def test_bad_lines_have_their_place_and_are_reported_in_order(write):
    path = write(
        '{"op": "put", "type": "node", "id": "é"}\n'.encode()
        + node("a") * 39
        + b"\n"
        + b'{"op": "\x1b[31m\xff'
        + b"x" * 999
        + b"\n"
        + node("b") * 40
        + b"[]"
    )
    with pytest.raises(InputError) as caught:
        read(path)
    assert (caught.value.file, caught.value.line) == (str(path), 42)
    place, shown = str(caught.value).split("\n")
    assert place.startswith(f"{path}:42: not valid UTF-8")
    assert shown.startswith(r'  {"op": "\x1b[31m\xffxxx')
    assert len(shown) < 200
    bad = []
    assert len(read(path, on_bad=bad.append)) == 80
    assert [error.line for error in bad] == [42, 83]


@pytest.mark.parametrize("first_line", [b"[1, 2]", b"# a, b", b"<cut", b"{", b'1, "op": "tick"}'])
def test_a_bad_first_line_does_not_condemn_the_file(write, first_line):
    bad = []
    assert read(write(first_line + b"\n" + DATA), on_bad=bad.append) == EXPECTED
    assert [error.line for error in bad] == [1]


def test_an_endless_line_is_refused_without_being_held(write):
    endless = b'{"x": "' + b"x" * 3 * MAX_LINE_BYTES + b'"}\n'
    assert max(map(len, utf8.line_blocks(iter([endless])))) < MAX_LINE_BYTES + 3 * utf8.BLOCK_BYTES
    bad = []
    assert read(write(node("a") + endless + node("b") + b"?"), on_bad=bad.append) == [(0, "a"), (0, "b")]
    assert [error.line for error in bad] == [2, 4]
    assert bad[0].cause == "the line is longer than 16 MiB"


@pytest.mark.parametrize("good_lines", [0, 50_000])
def test_reading_stops_as_soon_as_a_line_is_too_long(monkeypatch, good_lines):
    chunks = iter([node("a") * good_lines + b'{"x": "', *[b"x" * (1 << 20)] * 100])
    monkeypatch.setattr(
        "sys.stdin", SimpleNamespace(buffer=SimpleNamespace(read=lambda _: next(chunks, b"")))
    )
    with pytest.raises(InputError, match=f"<stdin>:{good_lines + 1}: the line is longer than 16 MiB"):
        read("-")
    assert len(list(chunks)) > 80


@pytest.mark.parametrize(
    "start", [lambda: zlib.compressobj(wbits=31), lambda: zstandard.ZstdCompressor().compressobj()]
)
def test_a_small_archive_of_a_huge_line_is_never_unpacked_whole(write, start):
    archive, bad = start(), []
    parts = [node("a"), *[b"x" * (1 << 20)] * 300, b"\n" + node("b")]
    path = write(b"".join(map(archive.compress, parts)) + archive.flush())
    with memory_below(200 << 20):
        assert read(path, on_bad=bad.append) == [(0, "a"), (0, "b")]
    assert [error.line for error in bad] == [2]


def test_bad_lines_are_not_gathered_before_the_first_is_reported(write):
    path = write(node("a") + b"?\n" * 250_000)
    with memory_below(25 << 20), pytest.raises(InputError, match=":2: not valid JSON"):
        read(path)


@pytest.mark.parametrize("compress", [gzip.compress, zstandard.compress])
def test_an_archive_cut_anywhere_is_never_taken_for_a_shorter_log(write, compress):
    archive = compress(DATA)
    for end in range(4, len(archive)):
        with pytest.raises(InputError, match="the file is truncated"):
            read(write(archive[:end]), on_bad=lambda _: None)


def test_a_log_in_an_unknown_archive_is_not_passed_over_in_a_folder(write, tmp_path):
    write(DATA, "a.jsonl")
    write(lzma.compress(DATA), "b.jsonl.xz")
    with pytest.raises(InputError, match=r"b\.jsonl\.xz: this is compressed with xz"):
        read(tmp_path)


UNREADABLE = {
    "the gzip data ends too early": gzip.compress(DATA)[:-4],
    "the gzip data is damaged": gzip.compress(DATA)[:-8] + bytes(8),
    "the zstd data ends too early": zstandard.compress(DATA)[:-4],
    "the zstd data is damaged": zstandard.compress(DATA) + b"and more",
    "it starts as UTF-16 text, but is not": TEXT.encode("utf-16")[:-1],
    "compressed with xz": lzma.compress(DATA),
    "compressed twice": gzip.compress(gzip.compress(DATA)),
    "a Parquet file": b"PAR1\x15\x04\0",
    "a binary file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "XML, but not GraphML": b'<?xml version="1.0"?>\n<html/>',
    "looks like CSV": b"id,name\n1,Ada\n",
    "text without JSON objects": b"RULE r\n  MATCH (a)\n  REQUIRE a.x = 1;\n",
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_an_unreadable_file_is_one_error_that_cannot_be_skipped(write, cause):
    skipped = []
    with pytest.raises(InputError, match=cause) as caught:
        read(write(UNREADABLE[cause]), on_bad=skipped.append)
    assert caught.value.line is None
    assert skipped == []


ORDERS = {
    "sorted": lambda random, index: index // 7,
    "reversed": lambda random, index: -index // 7,
    "shuffled": lambda random, index: random.randrange(-(10**15), 10**15),
    "few times": lambda random, index: random.randrange(3),
    "nearly sorted": lambda random, index: index // 3 + random.randrange(9),
}


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("memory_bytes", [1, 5_000, 20_000, 10**9])
@pytest.mark.parametrize("order", ORDERS)
def test_the_sort_is_stable_with_any_budget(write, order, memory_bytes):
    random = Random(5)
    events = [(ORDERS[order](random, index), str(index)) for index in range(600)]
    halves = [b"".join(node(name, ts) for ts, name in half) for half in (events[:300], events[300:])]
    paths = write(halves[0], "z"), write(halves[1], "a")
    assert read(*paths, memory_bytes=memory_bytes) == sorted(events, key=lambda event: event[0])


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("memory_bytes", [1000, 10**9])
def test_batches_have_the_size_asked_for_and_can_be_read_again(write, memory_bytes):
    with SortedLog.read([str(write(node("a") * 20))], memory_bytes=memory_bytes) as log:
        for size, expected in ((7, [7, 7, 6]), (1, [1] * 20), (20, [20]), (10**9, [20])):
            assert [len(batch) for batch in log.batches(size)] == expected


@pytest.mark.slow
def test_a_log_of_twenty_times_the_budget_is_sorted_stably_in_little_memory(write, monkeypatch):
    monkeypatch.setattr(utf8, "BLOCK_BYTES", 1 << 15)
    random = Random(6)
    times = [random.randrange(1000) for _ in range(20_000)]
    path = write(b"".join(node("x" * 2000, ts, seq=place) for place, ts in enumerate(times)))
    with memory_below(path.stat().st_size / 4), SortedLog.read([str(path)], memory_bytes=2 << 20) as log:
        arrivals = [place for batch in log.batches(100) for place in batch.seq.tolist()]
    assert arrivals == sorted(range(len(times)), key=times.__getitem__)


def test_large_events_fill_a_batch_before_its_count_does(write, monkeypatch):
    monkeypatch.setattr(utf8, "BLOCK_BYTES", 1 << 15)
    monkeypatch.setattr(external_sort, "_FULL_BATCH_BYTES", 1 << 18)
    path = write(b"".join(node("x" * 20_000, -place) for place in range(1000)))
    with memory_below(path.stat().st_size / 2), SortedLog.read([str(path)], memory_bytes=1 << 20) as log:
        times = [ts for batch in log.batches(32_768) for ts in batch.ts.tolist()]
    assert times == list(range(-999, 1))


def test_a_temporary_folder_that_fails_is_explained(write, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(GraphwardenError, match="Set TMPDIR"):
        read(write(DATA), memory_bytes=1)
