"""In a process of their own, since logging is set up for a whole process."""

import json
import os
import re
import subprocess
import sys

import pytest

SERVICE = """
import logging, sys, warnings
from graphwarden import GraphwardenError
from graphwarden.cli.exits import exit_statuses
from graphwarden.cli.messages import log_to_stderr
from graphwarden.config.loader import load_config
from graphwarden.cli.service import configure_process

log_to_stderr()
configure_process(load_config(None, {"rules": "r", "kafka": "127.0.0.1:1", "topics": ["t"]}))
log = logging.getLogger("graphwarden.daemon")
log.debug("detail")
log.info("two\\nlines \\x1b[2J", extra={"rule": "adult", "count": 3, "note": "t0ken"})
logging.getLogger("kafka").debug("what it sends")
logging.getLogger("kafka").warning("login with %r", "pass\\\\word")
warnings.warn("careful")
try:
    raise ValueError("t0ken")
except ValueError:
    log.exception("it failed")
with exit_statuses():
    raise GraphwardenError("the end")
"""


@pytest.fixture
def logged(tmp_path):
    (tmp_path / "password").write_text("pass\\word\n")

    def stderr(**settings):
        settings |= {"TOKEN": "t0ken", "KAFKA_PASSWORD_FILE": str(tmp_path / "password")}
        environment = os.environ | {f"GRAPHWARDEN_{name}": value for name, value in settings.items()}
        done = subprocess.run(
            [sys.executable, "-c", SERVICE], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 2, done.stderr
        assert not re.search(r"t0ken|pass\\+word|what it sends|\x1b", done.stderr)
        return done.stderr

    return stderr


def test_each_line_is_json_to_the_last(logged):
    detail, lines, login, careful, failed, end = map(
        json.loads, logged(LOG_FORMAT="json", LOG_LEVEL="debug").splitlines()
    )
    assert list(detail) == ["time", "level", "logger", "message"]
    assert (lines["message"], lines["rule"], lines["count"]) == ("two\nlines \x1b[2J", "adult", 3)
    assert (login["logger"], login["message"]) == ("kafka", "login with '***'")
    assert "careful" in careful["message"]
    assert failed["exception"].endswith("ValueError: ***")
    assert (end["level"], end["message"]) == ("error", "the end")


@pytest.mark.parametrize(
    ("level", "levels"), [("", "INFO WARNING WARNING ERROR ERROR"), ("error", "ERROR ERROR")]
)
def test_in_text_only_a_record_starts_at_the_margin(logged, level, levels):
    starts = [line for line in logged(LOG_LEVEL=level).splitlines() if not line.startswith("  ")]
    assert [re.match(r"\d{4}-\d\d-\d\dT[\d:]{8}Z (\w+) ", line)[1] for line in starts] == levels.split()
