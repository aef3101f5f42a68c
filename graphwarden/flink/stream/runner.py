"""`run`: it hands the job to a cluster, or else runs it here until it is told to stop."""

import logging
import os
import signal
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kafka.errors import KafkaError
from pyflink.common import JobClient

from graphwarden.daemon.server import listen
from graphwarden.daemon.settings import Address
from graphwarden.flink.cluster.failures import explained_failures
from graphwarden.flink.cluster.internals import stop_with_savepoint
from graphwarden.flink.cluster.jars import connector_jars
from graphwarden.flink.intake.formats import require_events
from graphwarden.flink.stages import text_of
from graphwarden.flink.stream import checkpoints
from graphwarden.flink.stream.job import start
from graphwarden.flink.stream.settings import JobSettings
from graphwarden.flink.target import FlinkError, Target, is_launched_by_flink
from ingest.kafka.clients import BROKERS_DEFAULT, create_if_absent
from ingest.kafka.names import brokers_in
from monitor.language.model import Rule

log = logging.getLogger(__name__)

_FOLDER = "execution.checkpointing.dir"
_SAVEPOINT = "execution.state-recovery.path"
_DEFAULT_FOLDER = "graphwarden-checkpoints"
_CHECK_EVERY_S = 0.2


@dataclass(frozen=True, kw_only=True)
class JobRequest:
    target: Target
    rules: Sequence[Rule]
    most_rows: int
    settings: JobSettings
    checkpoints: str | None  # A folder, or for a cluster a URI.
    savepoint: str | None
    jars: Sequence[Path]


def submit(run: JobRequest) -> str:
    """Returns the job's id, once the cluster has restored its savepoint."""
    if run.target.cluster and run.checkpoints is None:
        raise FlinkError("--cluster needs --checkpoints: a folder or URI that all its machines can reach")
    places = {_FOLDER: run.checkpoints, _SAVEPOINT: run.savepoint}
    with explained_failures():
        return str(_start(run, {key: _uri(place) for key, place in places.items() if place}).get_job_id())


def run_embedded(run: JobRequest) -> None:
    if "://" in (run.checkpoints or ""):
        raise FlinkError("--checkpoints: without --cluster it must be a folder on this machine")
    folder = Path(run.checkpoints or _DEFAULT_FOLDER)
    os.environ.setdefault("ROOT_LOG_LEVEL", "ERROR")
    with checkpoints.claimed(folder), explained_failures():
        state = {_FOLDER: _uri(str(folder))}
        if own := checkpoints.newest(folder):
            if run.savepoint:
                raise FlinkError(
                    f"{folder} has a state of its own: drop --savepoint, or name new --checkpoints"
                )
            log.info("going on from %s", own)
            # Flink deletes what it has claimed, once it has a newer checkpoint.
            state |= {_SAVEPOINT: _uri(str(own)), "execution.state-recovery.claim-mode": "CLAIM"}
        elif run.savepoint:
            state[_SAVEPOINT] = _uri(run.savepoint)
        assert run.settings.listen is not None
        with listen(run.settings.listen) as trial:  # A worker will bind it, and could not say which it got.
            address = Address(*trial.getsockname()[:2])
        job = _start(replace(run, settings=replace(run.settings, listen=address)), state)
        log.info("the job has started, and will be listening on http://%s", address)
        _wait_for_a_signal(job)
        log.info("stopping, with a savepoint")
        log.info("stopped at %s", stop_with_savepoint(job, _uri(str(folder / "savepoints"))))


def _start(run: JobRequest, state: dict[str, str]) -> JobClient:
    settings = run.settings
    require_events(settings.kafka, settings.topics)
    for topic in (settings.output_topic, settings.letters_topic):
        try:
            create_if_absent(brokers_in(settings.kafka), topic, BROKERS_DEFAULT)
        except KafkaError as error:
            raise FlinkError(f"cannot create the topic {topic}: {error}") from error
    jars = connector_jars(run.jars, may_fetch=not is_launched_by_flink())
    return start(run.target, text_of(run.rules), run.most_rows, settings, state, jars)


def _wait_for_a_signal(job: JobClient) -> None:
    """Raises the job's failure. After the signal, a second one ends the process at once."""
    told, ending = threading.Event(), job.get_job_execution_result()
    stops = signal.SIGINT, signal.SIGTERM
    for number in stops:
        signal.signal(number, lambda *_: told.set())
    signal.signal(signal.SIGHUP, lambda *_: log.warning("a Flink job reads its rules only when it starts"))
    while not (told.wait(_CHECK_EVERY_S) and job.get_job_status().result().name == "RUNNING"):
        if ending.done():
            ending.result()
            raise FlinkError("the Flink job has ended unasked")
    for number in stops:
        signal.signal(number, signal.SIG_DFL)


def _uri(place: str) -> str:
    """Flink does not undo percent signs, so `Path.as_uri` would name another folder."""
    return place if ":/" in place else f"file://{Path(place).resolve()}"
