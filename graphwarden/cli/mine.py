"""`graphwarden mine`."""

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from graphwarden.cli.candidates import adopt, candidates
from graphwarden.cli.engines import (
    ClusterOption,
    EngineOption,
    FlinkOptionsOption,
    ParallelismOption,
    flink_target,
)
from graphwarden.cli.messages import say
from graphwarden.cli.options import BATCH_SIZE, InputsArgument, KeyOption, MappingOption, SkipBadOption
from graphwarden.flink.target import Target, require_flink
from mining.model import Discovery, Kind, Settings
from mining.sizes import size_value

_DEFAULTS = Settings()
_MOST_NODES = 6  # Canonical forms try every order of the nodes.


def _duration(text: str) -> int:
    from monitor.language.errors import RuleError
    from monitor.language.literals import duration_value

    milliseconds = 0
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?(ms|s|m|h|d|w)?", text):
        try:
            milliseconds = duration_value(text)
        except RuleError:
            milliseconds = 0
    if not milliseconds:
        raise typer.BadParameter(f"{text!r} is not a duration of 1ms or more, such as 30s, 5m, 4h or 7d")
    return milliseconds


def _size(text: str) -> int:
    try:
        return size_value(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _share(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", str(text)) or not 0 < float(text) <= 1:
        raise typer.BadParameter(f"{text!r} is not a share above 0 and up to 1, such as 0.95")
    return float(text)


MaxNodes = Annotated[
    int | None, typer.Option(metavar="K", min=1, max=_MOST_NODES, help="The most nodes in a pattern.")
]
MaxEdges = Annotated[
    int | None,
    typer.Option(metavar="K", min=0, max=_MOST_NODES - 1, help="The most edges in a pattern."),
]
Support = Annotated[int, typer.Option(metavar="S", min=1, help="The least support of a rule.")]
Confidence = Annotated[
    float,
    typer.Option(
        metavar="C", parser=_share, help="The least share of cases in which a rule holds. 1 for all."
    ),
]
KeepAll = Annotated[bool, typer.Option("--all", help="Every minimal rule, and not the short list.")]
NoCover = Annotated[
    bool, typer.Option("--no-cover", help="Keep rules that the rest of the short list implies.")
]
TimeLimit = Annotated[
    int | None,
    typer.Option(metavar="DURATION", parser=_duration, help="Then print what was found. Default: 5m."),
]
MemoryLimit = Annotated[
    int | None, typer.Option(metavar="SIZE", parser=_size, help="Beyond the graph's own. Default: 2GB.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=1024, help="Default: one for each core.")
]


def gfd(
    inputs: InputsArgument,
    max_nodes: MaxNodes = None,
    max_edges: MaxEdges = None,
    support: Support = _DEFAULTS.support,
    confidence: Confidence = _DEFAULTS.confidence,
    keep_all: KeepAll = False,
    no_cover: NoCover = False,
    induced: Annotated[bool, typer.Option("--induced", help="Mine rules with MATCH INDUCED.")] = False,
    undirected: Annotated[bool, typer.Option("--undirected", help="Ignore the directions of edges.")] = False,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    workers: Workers = None,
    key: KeyOption = None,
    mapping: MappingOption = None,
    skip_bad: SkipBadOption = False,
    engine: EngineOption = None,
    parallelism: ParallelismOption = None,
    cluster: ClusterOption = None,
    flink_options: FlinkOptionsOption = None,
) -> None:
    """Find keys, dependencies between values, and patterns that never occur."""
    settings = Settings(
        max_nodes, max_edges, support, confidence, keep_all, induced, undirected, cover=not no_cover
    )
    settings = _with_budget(settings, time_limit, memory_limit, workers)
    target = flink_target(engine, parallelism, cluster, flink_options)
    _print(_mine("gfd", settings, inputs, key, mapping, skip_bad, target))


def tgfd(
    inputs: InputsArgument,
    max_nodes: MaxNodes = None,
    max_edges: MaxEdges = None,
    support: Support = _DEFAULTS.support,
    confidence: Confidence = _DEFAULTS.confidence,
    step: Annotated[
        int | None,
        typer.Option(metavar="DURATION", parser=_duration, help="Between samples. Default: inferred."),
    ] = None,
    temporal_support: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=_share, help="The least share of pairs of samples in a rule."),
    ] = None,
    keep_all: KeepAll = False,
    no_cover: NoCover = False,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    workers: Workers = None,
    key: KeyOption = None,
    mapping: MappingOption = None,
    skip_bad: SkipBadOption = False,
    engine: EngineOption = None,
    parallelism: ParallelismOption = None,
    cluster: ClusterOption = None,
    flink_options: FlinkOptionsOption = None,
) -> None:
    """Find what stays the same over time, and for how long."""
    settings = Settings(max_nodes, max_edges, support, confidence, keep_all, step=step, cover=not no_cover)
    settings = replace(settings, temporal_support=temporal_support or 0.0)
    settings = _with_budget(settings, time_limit, memory_limit, workers)
    target = flink_target(engine, parallelism, cluster, flink_options)
    _print(_mine("tgfd", settings, inputs, key, mapping, skip_bad, target))


def ggd(
    inputs: InputsArgument,
    max_nodes: MaxNodes = None,
    max_edges: MaxEdges = None,
    support: Support = _DEFAULTS.support,
    confidence: Confidence = _DEFAULTS.confidence,
    keep_all: KeepAll = False,
    no_cover: NoCover = False,
    schema: Annotated[bool, typer.Option("--schema", help="Print the schema that the rules imply.")] = False,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    workers: Workers = None,
    key: KeyOption = None,
    mapping: MappingOption = None,
    skip_bad: SkipBadOption = False,
    engine: EngineOption = None,
    parallelism: ParallelismOption = None,
    cluster: ClusterOption = None,
    flink_options: FlinkOptionsOption = None,
) -> None:
    """Find the edges and patterns that must exist."""
    from mining.output.text import schema_text

    settings = Settings(max_nodes, max_edges, support, confidence, keep_all, cover=not no_cover)
    settings = _with_budget(settings, time_limit, memory_limit, workers)
    target = flink_target(engine, parallelism, cluster, flink_options)
    discovery = _mine("ggd", settings, inputs, key, mapping, skip_bad, target)
    if schema and discovery.schema:
        _write(schema_text(discovery.schema))
    else:
        _print(discovery)


def _with_budget(
    settings: Settings, milliseconds: int | None, memory: int | None, workers: int | None
) -> Settings:
    seconds = milliseconds / 1000 if milliseconds else settings.seconds
    return replace(settings, seconds=seconds, memory=memory or settings.memory, workers=workers)


def _mine(
    kind: Kind,
    settings: Settings,
    inputs: list[str],
    keys: list[str] | None,
    mapping: Path | None,
    skip_bad: bool,
    target: Target | None,
) -> Discovery:
    from graphwarden.cli.inputs import read_inputs
    from mining.discovery import mine

    if target:
        require_flink(target)
        from graphwarden.flink.mining import mine_on_flink

    with (
        read_inputs(inputs, skip_bad=skip_bad, keys=keys, mapping=mapping, only_end=kind != "tgfd") as events,
        events.batches(BATCH_SIZE, "Mining") as batches,
    ):
        discovery = (
            mine_on_flink(target, kind, batches, settings) if target else mine(kind, batches, settings)
        )
    for gap in discovery.gaps:
        say(f"warning: {gap}")
    if not discovery.rules and not discovery.gaps:
        looser = "a lower --support or --confidence" + ("" if settings.keep_all else ", or --all")
        say(f"No rule was found. Try {looser}.")
    return discovery


def _print(discovery: Discovery) -> None:
    from mining.output.text import rules_text

    _write(rules_text(discovery))


def _write(text: str) -> None:
    """As UTF-8 whatever the locale, or the constants of a rule would change."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


COMMANDS: tuple[Callable[..., None], ...] = (gfd, tgfd, ggd, candidates, adopt)
