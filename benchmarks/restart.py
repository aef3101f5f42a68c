"""Going on from a store of five million edges, beside building it again from the log."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, Setting, expect, run_command
from benchmarks.twitch import Twitch

COPIES = 14  # The fewest that leave five million edges.
_AFTER_THE_LOG = 10**12


def run(setting: Setting) -> Iterator[Figure]:
    twitch, store = Twitch.load(setting), setting.scratch / "store"
    log = twitch.write_copies(setting.scratch / "copies.jsonl", COPIES)
    sequel, closing = _write_sequel(twitch, setting.scratch / "sequel.jsonl")

    def timed(command: str, path: Path, wanted: Counter[str], *flags: str | Path) -> float:
        """`wanted` is by how much each rule's open violations must grow."""
        arguments = command, twitch.rules, path, *flags, "--format", "jsonl"
        seconds, done = run_command(*arguments, status=int(bool(+wanted)))
        growth = Counter[str]()
        for change in map(json.loads, done.stdout.splitlines()):
            growth[change["rule"]] += -1 if change.get("change") == "closed" else 1
        expect(f"what {command} of {path.name} leaves open", growth, wanted)
        return seconds

    def afresh(path: Path, wanted: Counter[str]) -> float:
        shutil.rmtree(store, ignore_errors=True)
        return timed("replay", path, wanted, "--store", store)

    afresh(sequel, Counter())  # Compiles, if need be.
    start_up = setting.best(lambda: afresh(sequel, Counter()))
    loads, restarts = [], []
    for _ in range(setting.repeats):
        loads.append(afresh(log, twitch.open_counts(COPIES)) - start_up)
        restarts.append(timed("replay", sequel, closing, "--store", store) - start_up)
    checking = setting.best(lambda: timed("check", log, twitch.open_counts(COPIES))) - start_up
    edge_count = COPIES * len(twitch.final_graph()[1])
    what = f"restart with {edge_count:,} edges and five rules, less {start_up:.2f} s of start-up"
    yield Figure(what, min(restarts), "replay --store of the log", min(loads), target=0.2)
    yield Figure(what, min(restarts), "check of the log, which keeps nothing", checking)


def _write_sequel(twitch: Twitch, path: Path) -> tuple[Path, Counter[str]]:
    """The node of the last change leaves one copy. Only a restored engine knows what that closes."""
    node = twitch.changes[-1]["match"]["a"] if twitch.changes else "absent"
    path.write_text(json.dumps({"ts": _AFTER_THE_LOG, "op": "delete", "type": "node", "id": f"0/{node}"}))
    growth = Counter[str]()
    for change in twitch.changes:
        if node in change["match"].values():
            growth[change["rule"]] += 1 if change["change"] == "closed" else -1
    return path, growth
