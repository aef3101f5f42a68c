"""Logs for jobs, the single process's lines for them, and the lines that a topic has."""

import json
import random
import re
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

from graphwarden.reports.json_lines import json_lines
from ingest.decoding.lines import decode_lines
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from tests.kafka.following import following

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_S = 900  # Workers may have to compile kernels, on a busy machine.
MINUTE = 60_000
EVENTS_IN_A_MINUTE = 200
RULES = """
RULE triangle MATCH (a:N)-[:R]->(b:N)-[:R]->(c:N)-[:R]->(a) REQUIRE a.v <> b.v;
RULE steady MATCH (a:Rare) ACROSS 1m TO 2h WHERE SAME a REQUIRE SAME a.v;
RULE linked MATCH (a:Rare) REQUIRE EXISTS { (a)-[:R]->(:N {v: 0}) } FOR 30m;
"""


def random_events(count, nodes=4000):
    """In order of time, each with its `seq`."""
    chance = random.Random(count)
    for seq in range(count):
        event = {"ts": seq // EVENTS_IN_A_MINUTE * MINUTE, "seq": seq, "op": "put"}
        node, dice = chance.randrange(nodes), chance.random()
        if dice < 0.002:
            yield event | {"op": "delete", "type": "node", "id": node, "detach": dice < 0.001}
        elif dice < 0.3:
            labels = ["N", "Rare"] if node % 100 == 0 else ["N"]
            yield event | {"type": "node", "id": node, "labels": labels, "props": {"v": chance.randrange(5)}}
        else:
            edge = event | {"type": "edge", "id": f"e{chance.randrange(6 * nodes)}"}
            ends = {"label": "R", "from": node, "to": chance.randrange(nodes)}
            yield edge | ({"op": "delete"} if dice < 0.4 else ends)


def text_of(events):
    return "".join(json.dumps(event) + "\n" for event in events).encode()


def lines_of(rules, events, until):
    """As the single process gives them."""
    with Engine(parse_rules(rules)) as engine:
        changes = engine.feed(decode_lines(text_of(events)).batch) + engine.seal(until)
    return json_lines(changes).splitlines()


def without_audit(messages):
    """The single process's standard error, less the counts of bindings and the warnings that Flink lacks."""
    messages = re.sub(r"(?m)^warning: rules? .*\n  fix: .*\n", "", messages)
    header = re.search(r"(?m)^(RULE .*?) +JUDGED.*$", messages)
    lines = messages.splitlines()
    first, width = lines.index(header[0]), len(header[0])
    for number, _ in enumerate(takewhile(lambda line: len(line) == width, lines[first:]), first):
        lines[number] = lines[number][: len(header[1])]
    return "".join(line + "\n" for line in lines)


def committed(address, topic):
    """All that a reader of committed records would get now, of a topic that no job is writing."""
    with following(address, topic) as follower:
        return follower.read(0)


def command(*arguments):
    return [sys.executable, "-m", "graphwarden", *map(str, arguments)]


def graphwarden(*arguments, **options):
    """In a process of its own, as it starts a JVM."""
    options = {"cwd": ROOT, "capture_output": True, "text": True, "timeout": PATIENCE_S} | options
    return subprocess.run(command(*arguments), **options)
