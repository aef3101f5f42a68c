"""A sum, a count over a moving day and two walks, on the ratings of a Bitcoin market."""

import gzip
import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, Setting, SkippedError, expect, run_command
from benchmarks.twitch import essentials


def run(setting: Setting) -> Iterator[Figure]:
    log, rules = (
        setting.data_file("bitcoin/events.jsonl.gz"),
        setting.data.parent / "conformance/bitcoin.rules",
    )
    if not rules.is_file():
        raise SkippedError("needs conformance/bitcoin.rules beside the folder given by --data")
    wanted = gzip.decompress(rules.with_suffix(".expected.jsonl.gz").read_bytes()).splitlines()
    first_line = setting.scratch / "first.jsonl"
    first_line.write_bytes(gzip.decompress(log.read_bytes()).splitlines()[0])

    def replay(path: Path, changes: list[bytes]) -> float:
        seconds, done = run_command("replay", rules, path, "--format", "jsonl", status=int(bool(changes)))
        got = done.stdout.splitlines()
        expect("changes", essentials(map(json.loads, got)), essentials(map(json.loads, changes)))
        return seconds

    replay(log, wanted)  # Compiles, if need be.
    start_up = setting.best(lambda: replay(first_line, []))
    what = f"replay of four rules on bitcoin, less {start_up:.2f} s of start-up"
    yield Figure(what, setting.best(lambda: replay(log, wanted)) - start_up, target=2)
