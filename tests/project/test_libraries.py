"""The private parts of kafka-python and of PyFlink are each reached from one module."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("graphwarden", "ingest", "mining", "monitor", "snapshots")


@pytest.mark.parametrize(
    ("private", "home"),
    [
        (
            r"^ *(from|import) kafka\.(?!(errors|net\.sasl\.oauth|partitioner|structs) )"
            r"|from kafka import .*\b(codec|net)\b",
            "ingest/kafka/internals.py",
        ),
        (
            r"\._j_|^ *from pyflink\S* import .*\b_|pyflink\.java_gateway",
            "graphwarden/flink/cluster/internals.py",
        ),
    ],
    ids=["kafka-python", "PyFlink"],
)
def test_one_module_goes_below_the_public_interface(private, home):
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    found = [file for file in files if re.search(private, file.read_text("utf-8"), re.MULTILINE)]
    assert found == [ROOT / home]
