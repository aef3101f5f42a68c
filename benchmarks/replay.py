"""The whole command, store included, beside merely parsing its input."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, Setting, expect, run_command, seconds_of
from benchmarks.twitch import Row, Twitch, essentials, parse_each_line


def run(setting: Setting) -> Iterator[Figure]:
    twitch, first_line, store = (
        Twitch.load(setting),
        setting.scratch / "first.jsonl",
        setting.scratch / "store",
    )
    log = twitch.write(setting.scratch / "twitch.jsonl")
    first_line.write_bytes(twitch.node_lines[0])

    def replay(path: Path, wanted: list[Row]) -> float:
        shutil.rmtree(store, ignore_errors=True)
        arguments: list[str | Path] = ["replay", twitch.rules, path, "--store", store, "--format", "jsonl"]
        seconds, done = run_command(*arguments, status=int(bool(wanted)))
        expect("changes", essentials(map(json.loads, done.stdout.splitlines())), essentials(wanted))
        return seconds

    replay(log, twitch.changes)  # Compiles, if need be.
    start_up = setting.best(lambda: replay(first_line, []))
    whole = setting.best(lambda: replay(log, twitch.changes))
    parsing = setting.best(lambda: seconds_of(lambda: parse_each_line(log)))
    what = f"replay --store of twitch, five rules, less {start_up:.2f} s of start-up"
    yield Figure(what, whole - start_up, "json.loads loop", parsing, target=1)
