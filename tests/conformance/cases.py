"""The conformance cases: one a line, with `name`, `rules`, `events` and the `expected` changes."""

import json
from pathlib import Path

import pytest

CASES = [
    pytest.param(case, id=f"{path.stem}/{case['name']}")
    for path in sorted(Path(__file__).parent.glob("*.jsonl"))
    for case in map(json.loads, path.read_text("utf-8").splitlines())
]


def essentials(changes):
    """Changes, as dictionaries, in a form and order that can be compared."""
    return sorted((row["ts"], row["rule"], row["change"], sorted(row["match"].items())) for row in changes)
