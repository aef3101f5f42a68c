"""A job's failure as one message, in place of the stack traces of two languages."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from py4j.protocol import Py4JError
from pyflink.util.exceptions import JavaException

from graphwarden.flink.target import FlinkError
from snapshots.errors import GraphwardenError

_REFUSAL = re.compile(r"^graphwarden\.flink\.cluster\.failures\.Refusal: (.*)$", re.M)
_TRACEBACK = re.compile(r"Traceback \(most recent call last\):\n(?:  .*\n)+.*")
_FLINKS_FRAME = re.compile(r'  File "[^"]*(?:apache_beam|pyflink)/.*\n(?:    .*\n)*')
_NO_PYTHON = re.compile(
    r"No module named 'graphwarden'|Failed to execute the command: .* -c import pyflink|Cannot run program"
)
_CAUSE = re.compile(r"^(?:Caused by|): (.*)$", re.M)


class Refusal(Exception):
    """A worker's `GraphwardenError`, under a name that can be found in the job's failure."""


@contextmanager
def refusing() -> Iterator[None]:
    """For workers: raise a `GraphwardenError` as a `Refusal`."""
    try:
        yield
    except GraphwardenError as error:
        raise Refusal(" ".join(str(error).splitlines())) from None


@contextmanager
def explained_failures() -> Iterator[None]:
    """For the client: raise a job's failure as a `FlinkError` with its cause."""
    try:
        yield
    except (Py4JError, JavaException) as error:
        raise FlinkError(cause_in(str(error))) from error


def cause_in(trace: str) -> str:
    if refusal := _REFUSAL.search(trace):
        return refusal[1]
    if "Cannot map checkpoint/savepoint state" in trace:
        return (
            "the checkpoint or savepoint is of a job with other topics: go on with those, "
            "or start over with new --checkpoints and a new --output-topic"
        )
    if _NO_PYTHON.search(trace):
        return (
            "the task managers have no Python with Graphwarden and PyFlink: install both there, "
            "and name it with --flink-option python.executable=PATH"
        )
    causes = _TRACEBACK.findall(trace) or _CAUSE.findall(trace) or [trace.partition("\n")[0]]
    return f"the Flink job failed: {_FLINKS_FRAME.sub('', causes[-1])}"
