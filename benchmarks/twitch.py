"""The twitch log, which many benchmarks share, with the answers that its five rules must give."""

import gzip
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from benchmarks.measuring import Setting

Row = dict[str, Any]

_LINES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Twitch:
    """All nodes come at time 0, and then each change of an edge at a time of its own."""

    rules: Path
    node_lines: list[bytes]
    edge_lines: list[bytes]
    changes: list[Row]  # The data set's expected ones, which come from SQL.

    @classmethod
    def load(cls, setting: Setting) -> "Twitch":
        """A scale below 1 cuts the log short."""
        lines = gzip.decompress(setting.data_file("twitch/events.jsonl.gz").read_bytes()).splitlines(True)
        node_count = next(number for number, line in enumerate(lines) if b'"type":"edge"' in line)
        edge_lines = lines[node_count:][: setting.scaled(len(lines) - node_count)]
        end = json.loads(edge_lines[-1])["ts"]
        with gzip.open(setting.data_file("twitch/shapes.expected.jsonl.gz")) as expected:
            changes = [change for change in map(json.loads, expected) if change["ts"] <= end]
        return cls(setting.data_file("twitch/shapes.rules"), lines[:node_count], edge_lines, changes)

    def __len__(self) -> int:
        return len(self.node_lines) + len(self.edge_lines)

    def open_counts(self, copies: int = 1) -> Counter[str]:
        """By rule, the violations that are open at the end."""
        counts = Counter[str]()
        for change in self.changes:
            counts[change["rule"]] += copies if change["change"] == "opened" else -copies
        return +counts

    def final_graph(self) -> tuple[list[Row], list[Row]]:
        """The last put of each node, and of each edge that is not deleted."""
        nodes, edges = (
            {event["id"]: event for event in map(json.loads, lines)}.values()
            for lines in (self.node_lines, self.edge_lines)
        )
        return list(nodes), [edge for edge in edges if edge["op"] == "put"]

    def write(self, path: Path) -> Path:
        path.write_bytes(b"".join([*self.node_lines, *self.edge_lines]))
        return path

    def write_copies(self, path: Path, copies: int) -> Path:
        """The copies share no element, and take turns event by event, so all of the graph is in use."""
        digits = len(str(copies - 1))
        with path.open("wb") as log:
            for copy in range(copies):
                log.write(renamed(self.node_lines, copy))
            for start in range(0, len(self.edge_lines), _LINES_AT_ONCE):
                lines = self.edge_lines[start : start + _LINES_AT_ONCE]
                texts = (  # The copy's number becomes the last digits of the time.
                    renamed(lines, copy).replace(b',"op"', b'%0*d,"op"' % (digits, copy))
                    for copy in range(copies)
                )
                log.write(b"".join(chain(*zip(*(text.splitlines(True) for text in texts), strict=True))))
        return path


def renamed(lines: Iterable[bytes], copy: int) -> bytes:
    text = b"".join(lines)
    for field in (b'"id":"', b'"from":"', b'"to":"'):
        text = text.replace(field, b"%s%d/" % (field, copy))
    return text


def essentials(changes: Iterable[Row]) -> list[object]:
    """What the expected changes state, in one order."""
    return [*sorted((row["ts"], row["rule"], row["change"], sorted(row["match"].items())) for row in changes)]


def parse_each_line(log: Path) -> None:
    with log.open(encoding="utf-8") as lines:
        for line in lines:
            json.loads(line)
