"""`graphwarden run`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphwarden.cli.engines import CheckpointsOption, EngineFlags, JarsOption, SavepointOption
from graphwarden.cli.options import LISTEN
from graphwarden.flink.target import Target, require_flink

if TYPE_CHECKING:
    from graphwarden.config.model import Config


def _option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def run(
    context: typer.Context,
    config_path: Annotated[
        Path | None,
        typer.Argument(metavar="[CONFIG]", help="A YAML file of settings. Flags and variables override it."),
    ] = None,
    rules: Annotated[Path | None, _option("RULES", "A rules file, or a folder of them.", "--rules")] = None,
    waivers: Annotated[Path | None, _option("FILE", "Known violations, to be counted apart.")] = None,
    kafka: Annotated[str | None, _option("HOST:PORT", "A broker, or several with commas.")] = None,
    topics: Annotated[list[str] | None, _option("T", "A topic to read. Repeat for more.", "--topic")] = None,
    topic_formats: Annotated[
        list[str] | None, _option("T=FORMAT", "A topic's format. Default: detected.", "--topic-format")
    ] = None,
    mapping: Annotated[Path | None, _option("FILE", "How the rows of tables become a graph.")] = None,
    keys: Annotated[
        list[str] | None, _option("KEY", "What identifies Neo4j's nodes, such as Part=sku.", "--key")
    ] = None,
    schema_registry: Annotated[str | None, _option("URL", "Where the schemas of Avro records are.")] = None,
    output_topic: Annotated[str | None, _option("T", "A topic that gets each change exactly once.")] = None,
    store: Annotated[
        Path | None,
        _option("DIR", "Where history, results and offsets are kept. Default: graphwarden-store."),
    ] = None,
    retention: Annotated[
        str | None, _option("DURATION", "How much history to keep, in event time. Default: all.")
    ] = None,
    checkpoint_events: Annotated[
        int | None, _option("N", "Events between checkpoints. Default: by the size of the graph.")
    ] = None,
    listen: Annotated[
        str | None, _option("HOST:PORT", f"Where to serve metrics and the API. Default: {LISTEN}.")
    ] = None,
    no_token: Annotated[
        bool, typer.Option("--no-token", help="Listen beyond loopback without GRAPHWARDEN_TOKEN.")
    ] = False,
    lateness: Annotated[
        str | None, _option("DURATION", "How long to wait for stragglers. Default: 5s.")
    ] = None,
    idle_clock: Annotated[
        str | None,
        _option("wall|off", "Whether the clock runs on in silence. Use off for an old log. Default: wall."),
    ] = None,
    max_ahead: Annotated[
        str | None, _option("DURATION", "An event dated further ahead of now is a dead letter. Default: 1h.")
    ] = None,
    max_silence: Annotated[
        str | None, _option("DURATION", "After a longer silence the rules are blind, and the clock stands.")
    ] = None,
    max_delay: Annotated[
        str | None, _option("DURATION", "The rules are blind while it is further behind. Default: 30s.")
    ] = None,
    max_rows: Annotated[
        int | None, _option("N", "A rule that needs more rows than this is suspended.")
    ] = None,
    rule_budget: Annotated[
        str | None,
        _option("DURATION", "A rule that holds up the others for longer is suspended. Default: 10s."),
    ] = None,
    max_memory: Annotated[
        str | None, _option("SIZE", "Near it, the largest rule is suspended. Default: the container's limit.")
    ] = None,
    threads: Annotated[int | None, _option("N", "For judging rules. Default: one for each core.")] = None,
    log_format: Annotated[str | None, _option("text|json", "Default: text.")] = None,
    log_level: Annotated[
        str | None, _option("LEVEL", "debug, info, warning or error. Default: info.")
    ] = None,
    accept_loss: Annotated[
        list[str] | None, _option("T", "Go on although this topic has lost records that were never read.")
    ] = None,
    *,
    engine: EngineFlags,
    checkpoints: CheckpointsOption = None,
    savepoint: SavepointOption = None,
    jars: JarsOption = None,
) -> None:
    """Watch Kafka topics, and serve violations and metrics.

    It runs until SIGTERM or Ctrl-C, and its next start resumes from the store. Rules, waivers and the
    mapping are read again when their files change, and on SIGHUP.
    """
    from graphwarden.config.keys import KEYS
    from graphwarden.config.loader import load_config

    target = engine.target(checkpoints=checkpoints, savepoint=savepoint, jar=jars)
    flags = {key.parameter: context.params[key.parameter] for key in KEYS if key.parameter}
    config = load_config(config_path, flags)
    if target:
        _run_on_flink(config, accept_loss or (), target, checkpoints, savepoint, jars or ())
    else:
        _serve(config, accept_loss or ())


def _run_on_flink(
    config: "Config",
    accept_loss: Sequence[str],
    target: Target,
    checkpoints: str | None,
    savepoint: str | None,
    jars: Sequence[Path],
) -> None:
    from graphwarden.api.rules import load_rules
    from graphwarden.cli.service import configure_process
    from graphwarden.flink.stream.settings import job_settings
    from monitor.sharding.refusals import require_shardable

    settings, rules = job_settings(config, accept_loss, target), load_rules(config.rules)
    require_shardable(rules)
    require_flink(target)
    configure_process(config)

    from graphwarden.flink.stream.runner import JobRequest, run_embedded, submit
    from monitor.engine.engine import MOST_ROWS

    job = JobRequest(
        target=target,
        rules=rules,
        most_rows=config.most_rows or MOST_ROWS,
        settings=settings,
        checkpoints=checkpoints,
        savepoint=savepoint,
        jars=jars,
    )
    if target.is_embedded:
        run_embedded(job)
    else:
        print(submit(job))


def _serve(config: "Config", accept_loss: Sequence[str]) -> None:
    import signal

    from graphwarden.api.rules import load_rules
    from graphwarden.cli.service import configure_process
    from graphwarden.config.mapping import load_mapping
    from graphwarden.config.waivers import load_waivers
    from graphwarden.daemon.watched_file import WatchedFile
    from ingest.cdc.settings import ReadOptions
    from ingest.graphs.identities import Keys
    from ingest.mapping.model import TableMapping
    from monitor.language.model import Rule

    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Until there is a daemon to reload, it would be fatal.
    rules = WatchedFile[Sequence[Rule]](config.rules, load_rules, ".rules")
    waivers = WatchedFile(config.waivers, load_waivers) if config.waivers else None
    mapping = WatchedFile[TableMapping | None](config.mapping, load_mapping) if config.mapping else None
    read_options = ReadOptions(
        topics=tuple(config.topics),
        formats=config.topic_formats,
        keys=Keys(config.keys),
        registry=config.schema_registry,
    )
    configure_process(config)

    from graphwarden.daemon.daemon import Daemon
    from graphwarden.daemon.signals import obeying_signals
    from graphwarden.reports.live import LiveReport
    from ingest.kafka.sink import KafkaSink
    from ingest.kafka.source import KafkaSource

    def may_be_absent(topic: str) -> bool:
        """Debezium makes a table's topic with its first row. Until then the table's rules are blind."""
        tables = mapping.value if mapping else None
        return tables is not None and (topic.endswith(".transaction") or tables.table(topic) is not None)

    daemon = Daemon(
        rules,
        KafkaSource(config.kafka, config.topics, accept_loss, may_be_absent),
        replace(config, read_options=read_options),
        # Only a person at a terminal is shown changes: a pipe that nobody reads would halt the daemon.
        (lambda changes: LiveReport(rules.value, sys.stdout).add(changes)) if sys.stdout.isatty() else None,
        waivers=waivers,
        mapping=mapping,
        sink=KafkaSink(config.kafka, config.output_topic) if config.output_topic else None,
    )
    with obeying_signals(daemon), daemon:
        daemon.run()
