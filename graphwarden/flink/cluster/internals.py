"""All that is used of PyFlink's private parts, each for something that its public interface cannot do.

pyproject.toml pins the minor release, and tests/flink/test_internals.py fails when any of this moves.
"""

import os
from pathlib import Path
from typing import Any

from pyflink.common import Configuration, JobClient
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.find_flink_home import _find_flink_home
from pyflink.java_gateway import get_gateway


def java_classes() -> Any:
    """The package `org.apache.flink`. The first call starts the JVM."""
    # Or else an embedded cluster would run all workers in this process, under one interpreter lock.
    os.environ["_python_worker_execution_mode"] = "process"  # noqa: SIM112
    return get_gateway().jvm.org.apache.flink


def python_jars() -> list[Path]:
    return [*Path(_find_flink_home(), "opt").glob("flink-python*.jar")]


def new_environment(configuration: Configuration) -> StreamExecutionEnvironment:
    """One that runs where `execution.target` says. Without a launcher, the public way is always local."""
    kind = java_classes().streaming.api.environment.StreamExecutionEnvironment
    return StreamExecutionEnvironment(kind(configuration._j_configuration))


def options_of(job: StreamExecutionEnvironment) -> dict[str, str]:
    return dict(job._j_stream_execution_environment.getConfiguration().toMap())


def execute_and_collect(stream: DataStream, name: str) -> Any:
    """Java's iterator over the job's results. PyFlink's own passes each record through pickle."""
    job = stream.get_execution_environment()._j_stream_execution_environment
    java_classes().python.util.PythonConfigUtil.configPythonOperator(job)
    stream._apply_chaining_optimization()
    return stream._j_data_stream.executeAndCollect(name)


def set_source_uid(stream: DataStream, uid: str) -> None:
    """State is restored by uid, and those that the table planner gives change with the parallelism."""
    for step in stream._j_data_stream.getTransformation().getTransitivePredecessors():
        if step.getInputs().isEmpty():
            step.setUid(uid)


def set_sink_uid(job: StreamExecutionEnvironment, uid: str) -> None:
    """The same for the sink that was added last."""
    list(job._j_stream_execution_environment.getTransformations())[-1].setUid(uid)


def stop_with_savepoint(job: JobClient, folder_uri: str) -> str:
    """Returns the savepoint's path. PyFlink's own method calls one that Flink 2 no longer has."""
    canonical = java_classes().core.execution.SavepointFormatType.CANONICAL
    return str(job._j_job_client.stopWithSavepoint(False, folder_uri, canonical).get())
