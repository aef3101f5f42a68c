"""How long a user waits before anything happens."""

import os
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Figure, Setting, expect, run_command

RULES = """
RULE adult MATCH (u:User) REQUIRE u.age >= 18 FOR 1;
RULE unique_email MATCH (u:User) WHERE SAME lower(u.email) REQUIRE SAME u;
"""
EVENTS = """\
{"ts": 1, "op": "put", "type": "node", "id": "a", "labels": ["User"], "props": {"email": "a@example.org"}}
{"ts": 2, "op": "put", "type": "node", "id": "b", "labels": ["User"], "props": {"email": "A@example.org"}}
"""


def _small_replay(setting: Setting) -> list[str | Path]:
    rules, log = setting.scratch / "users.rules", setting.scratch / "users.jsonl"
    rules.write_text(RULES)
    log.write_text(EVENTS)
    return ["replay", rules, log]


def run_warm(setting: Setting) -> Iterator[Figure]:
    yield Figure("--help", setting.best(lambda: run_command("--help", status=0)[0]), target=0.3)
    arguments = _small_replay(setting)
    _, done = run_command(*arguments, status=1)  # Compiles, if need be.
    expect("violations", len(done.stdout.splitlines()), 3)
    seconds = setting.best(lambda: run_command(*arguments, status=1)[0])
    yield Figure("replay of two events, kernels cached", seconds, target=2)


def run_cold(setting: Setting) -> Iterator[Figure]:
    env = os.environ | {"GRAPHWARDEN_CACHE_DIR": str(setting.scratch / "empty-cache")}
    seconds, done = run_command(*_small_replay(setting), status=1, env=env)
    expect("a first start says that it compiles", "compiling" in done.stderr.lower(), True)
    _, again = run_command(*_small_replay(setting), status=1, env=env)
    expect("a second start says that it compiles", "compiling" in again.stderr.lower(), False)
    yield Figure("replay of two events, first start (says that it compiles)", seconds)
