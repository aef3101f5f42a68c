import io
import json
import re
import sys
from typing import NamedTuple

import pytest

from graphwarden.cli.app import app


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


def without_compiling(messages):
    """Which command is the first to need a kernel depends on the order of the tests."""
    return re.sub(r"(?m)^.*Compiling kernels for this machine.*\n", "", messages)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, which saves loading the engine each time, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as ended:
            app([*map(str, arguments)], prog_name="graphwarden")
        out, err = capsys.readouterr()
        outcome = Outcome(ended.value.code, out, without_compiling(err))
        assert "Traceback" not in outcome.err, outcome.err
        return outcome

    return run
