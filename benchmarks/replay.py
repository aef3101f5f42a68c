"""The whole command, store included, beside merely parsing its input."""

import gzip
import json
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.measuring import Figure, Setting, expect, run_command, seconds_of


def run(setting: Setting) -> Iterator[Figure]:
    rules = setting.data_file("twitch/shapes.rules")
    with gzip.open(setting.data_file("twitch/shapes.expected.jsonl.gz"), "rt") as lines:
        expected = _essentials(lines)
    log, first_line, store = (setting.scratch / name for name in ("twitch.jsonl", "first.jsonl", "store"))
    events = gzip.decompress(setting.data_file("twitch/events.jsonl.gz").read_bytes())
    log.write_bytes(events)
    first_line.write_bytes(events[: events.index(b"\n") + 1])

    def replay(path: Path, wanted: list[object]) -> float:
        shutil.rmtree(store, ignore_errors=True)
        arguments: list[str | Path] = ["replay", rules, path, "--store", store, "--format", "jsonl"]
        seconds, done = run_command(*arguments, status=int(bool(wanted)))
        expect("changes", _essentials(done.stdout.splitlines()), wanted)
        return seconds

    def parse() -> None:
        with log.open(encoding="utf-8") as lines:
            for line in lines:
                json.loads(line)

    replay(first_line, [])  # Compiles, if need be.
    start_up = setting.best(lambda: replay(first_line, []))
    whole = setting.best(lambda: replay(log, expected))
    what = f"replay --store of twitch, five rules, less {start_up:.2f} s of start-up"
    yield Figure(what, whole - start_up, "json.loads loop", setting.best(lambda: seconds_of(parse)), target=3)


def _essentials(lines: Iterable[str]) -> list[object]:
    rows = map(json.loads, lines)
    return [*sorted((row["ts"], row["rule"], row["change"], sorted(row["match"].items())) for row in rows)]
