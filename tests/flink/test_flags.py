"""What is refused, or answered, before a JVM starts."""

import subprocess
import sys

import pytest

from graphwarden.flink import target
from tests.flink.logs import ROOT

SHOP = ROOT / "examples/quick-start"
REPLAY = ["replay", SHOP / "shop.rules", SHOP / "events.jsonl"]
RUN = ["run", "--rules", SHOP / "shop.rules", "--kafka", "127.0.0.1:9", "--topic", "in", "--engine", "flink"]
OUT = ["--output-topic", "out"]


@pytest.fixture(autouse=True)
def without_pyflink(monkeypatch):
    monkeypatch.setattr(target, "find_spec", lambda _: None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*REPLAY, "--parallelism", 2], "'--parallelism': it needs --engine flink"),
        ([*REPLAY, "--explain"], "'--explain': it needs --engine flink"),
        ([*RUN[:-2], "--savepoint", "s"], "'--savepoint': it needs --engine flink"),
        (["mine", "gfd", REPLAY[2], "--cluster", "a:1"], "'--cluster': it needs --engine flink"),
        ([*REPLAY, "--engine", "flink", "--store", "s"], "--engine flink keeps no store"),
        ([*REPLAY, "--engine", "flink", "--cluster", "http://a:1"], "write HOST:PORT"),
        ([*REPLAY, "--engine", "flink", "--flink-option", "a"], "'a' is not KEY=VALUE"),
        ([*REPLAY, "--engine", "flink"], "needs PyFlink"),
        (["mine", "ggd", REPLAY[2], "--engine", "flink"], "needs PyFlink"),
        ([*RUN, *OUT, "--topic-format", "in=events"], "needs PyFlink"),
        (RUN, "needs --output-topic"),
        ([*RUN, *OUT, "--store", "s"], "--store is not for --engine flink: Flink's checkpoints"),
        ([*RUN, *OUT, "--waivers", SHOP / "waivers.yaml"], "--waivers is not for"),
        ([*RUN, *OUT, "--retention", "1d", "--threads", 2], "--threads is not for"),
        ([*RUN, *OUT, "--topic-format", "in=debezium"], "--topic-format is not for"),
        ([*RUN, *OUT, "--cluster", "a:1", "--listen", "127.0.0.1:1"], "--listen is not for"),
        ([*RUN, *OUT, "--accept-loss", "other"], "which is not a --topic"),
        ([*RUN, *OUT, "--topic", "out.dead-letters"], "gets this job's dead letters"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_refusals(cli, arguments, cause):
    done = cli(*arguments)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_a_cluster_that_does_not_answer_is_named(cli, dead_address, monkeypatch):
    monkeypatch.setattr(target, "find_spec", lambda _: True)
    monkeypatch.setattr(target, "which", lambda _: True)
    done = cli(*REPLAY, "--engine", "flink", "--cluster", dead_address)
    host, port = dead_address.split(":")
    assert (done.status, done.err) == (
        2,
        f"--cluster: cannot reach port {port} of {host}: Connection refused\n",
    )


def test_each_setting_is_either_honoured_or_refused():
    from graphwarden.config.model import Config
    from graphwarden.flink.stream.settings import _NOT_OFFERED

    honoured = {"rules", "kafka", "topics", "output_topic", "kafka_security", "topic_formats", "listen"}
    honoured |= {"token", "lateness_ms", "idle_clock", "max_ahead_ms", "most_rows"}
    honoured |= {"batch_events", "buffer_events"}
    honoured |= {"read_options"}  # No user sets it: `run` makes it of settings that are refused.
    assert honoured ^ _NOT_OFFERED.keys() == Config.__dataclass_fields__.keys()


def test_explain_needs_no_flink(cli):
    done = cli(*REPLAY, "--engine", "flink", "--parallelism", 8, "--explain")
    assert done.status == 0
    assert "unique_email" in done.out
    assert done.out != cli(*REPLAY, "--engine", "flink", "--parallelism", 2, "--explain").out


@pytest.mark.slow
def test_the_single_process_imports_no_flink():
    command = [sys.executable, "-X", "importtime", "-m", "graphwarden", *REPLAY]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert "monitor.engine.engine" in done.stderr
    assert "pyflink" not in done.stderr
