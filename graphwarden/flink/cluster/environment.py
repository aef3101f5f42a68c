"""An execution environment for a target, with the settings that the job relies on."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyflink.common import Configuration
from pyflink.datastream import StreamExecutionEnvironment

from graphwarden.flink.cluster import internals
from graphwarden.flink.target import FlinkError, Target, is_launched_by_flink
from monitor.sharding.buckets import BUCKETS

Options = Mapping[str, str]

_FIXED = {
    "pipeline.max-parallelism": str(BUCKETS),  # A bucket is a key group.
    "execution.runtime-mode": "STREAMING",
    "execution.checkpointing.mode": "EXACTLY_ONCE",
    "execution.checkpointing.unaligned.enabled": "false",  # A barrier must fall between micro-batches.
    "python.execution-mode": "process",
    "python.state.cache-size": "0",  # State is only read on recovery, so a cache would be a second copy.
}
_DEFAULTS = {
    # The JVM queues all results of a bundle, and an element here is a whole micro-batch.
    "python.fn-execution.bundle.size": "256",
    "python.fn-execution.bundle.time": "50",
    "execution.buffer-timeout.interval": "10 ms",
}
_EMBEDDED = {
    "rest.bind-port": "0",
    **dict.fromkeys(("rest.address", "rest.bind-address", "jobmanager.bind-host"), "127.0.0.1"),
    **dict.fromkeys(("taskmanager.host", "taskmanager.bind-host"), "127.0.0.1"),
    "taskmanager.memory.network.min": "256m",
    "taskmanager.memory.network.max": "256m",
    "taskmanager.memory.managed.size": "1g",
    "heartbeat.timeout": "1 h",  # No part of one process can be lost, but all of it may be held up.
    "pekko.ask.timeout": "5 min",
    "restart-strategy.type": "none",
    "python.executable": sys.executable,
}


def environment(
    target: Target, *, defaults: Options, fixed: Options, jars: Sequence[Path] = ()
) -> StreamExecutionEnvironment:
    """The user's options, and the launcher's, go before `defaults`. None may contradict `fixed`."""
    fixed = {**_FIXED, **fixed, **_place(target)}
    if taken := target.options.keys() & {*fixed, "parallelism.default"}:
        raise FlinkError(f"--flink-option {min(taken)}: Graphwarden sets this itself")
    start_jvm()
    launched = _launcher_options() if is_launched_by_flink() else {}
    options = {**_DEFAULTS, **(_EMBEDDED if target.is_embedded else {}), **defaults}
    options = {key: value for key, value in options.items() if key not in launched} | {**target.options}
    if target.parallelism is not None:
        options["parallelism.default"] = str(target.parallelism)

    configuration = Configuration()
    for key, value in (options | fixed).items():
        configuration.set_string(key, value)
    if is_launched_by_flink():
        made = StreamExecutionEnvironment.get_execution_environment(configuration)
    else:
        made = internals.new_environment(configuration)
    if target.cluster:
        jars = [*jars, *internals.python_jars()]
    if jars:
        made.add_jars(*(jar.resolve().as_uri() for jar in jars))
    if made.get_parallelism() > BUCKETS:
        raise FlinkError(f"the parallelism can be at most {BUCKETS}")
    return made


def start_jvm() -> Any:
    """Unless it is running. Returns the package `org.apache.flink`."""
    os.environ.setdefault("LOG4J_PROPERTIES", str(Path(__file__).with_name("log4j.properties")))
    with _stdout_to_stderr():
        return internals.java_classes()


def _place(target: Target) -> Options:
    if target.cluster is None:
        return {"execution.target": "local", "execution.attached": "true"} if target.is_embedded else {}
    if is_launched_by_flink():
        raise FlinkError("--cluster: Flink has launched this command, and so names the cluster itself")
    host, port = target.cluster
    return {"execution.target": "remote", "rest.address": host, "rest.port": str(port)}


def _launcher_options() -> Options:
    return internals.options_of(StreamExecutionEnvironment.get_execution_environment())


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """The JVM inherits it, and nothing that it prints may land among the results."""
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
