"""`graphwarden mine`."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from graphwarden.cli.candidates import adopt, candidates
from graphwarden.cli.engines import EngineFlags
from graphwarden.cli.messages import say
from graphwarden.cli.options import BATCH_SIZE, Inputs, duration_option
from graphwarden.flink.target import require_flink
from mining.model import Discovery, Scope, Settings
from mining.sizes import size_value

_DEFAULTS = Settings()
_MOST_NODES = 6  # Canonical forms try every order of the nodes.


def _duration(text: str) -> int:
    expected = "a duration of 1ms or more, such as 30s, 5m, 4h or 7d"
    return duration_option(r"[0-9]+(\.[0-9]+)?(ms|s|m|h|d|w)?", expected, text)


def _size(text: str) -> int:
    try:
        return size_value(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _share(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", str(text)) or not 0 < float(text) <= 1:
        raise typer.BadParameter(f"{text!r} is not a share above 0 and up to 1, such as 0.95")
    return float(text)


@dataclass(frozen=True)
class MiningFlags:
    max_nodes: Annotated[
        int | None, typer.Option(metavar="K", min=1, max=_MOST_NODES, help="The most nodes in a pattern.")
    ] = None
    max_edges: Annotated[
        int | None, typer.Option(metavar="K", min=0, max=_MOST_NODES - 1, help="The most edges in a pattern.")
    ] = None
    support: Annotated[int, typer.Option(metavar="S", min=1, help="The least support of a rule.")] = (
        _DEFAULTS.support
    )
    confidence: Annotated[
        float | None,
        typer.Option(
            metavar="C",
            parser=_share,
            help="The least share of cases in which a rule holds. 1 for all. "
            f"Default: {_DEFAULTS.confidence}, or less where other evidence is strong.",
        ),
    ] = None
    keep_all: Annotated[bool, typer.Option("--all", help="Every minimal rule, and not the short list.")] = (
        False
    )
    no_cover: Annotated[
        bool, typer.Option("--no-cover", help="Keep rules that the rest of the short list implies.")
    ] = False
    time_limit: Annotated[
        int | None,
        typer.Option(metavar="DURATION", parser=_duration, help="Then print what was found. Default: 5m."),
    ] = None
    memory_limit: Annotated[
        int | None, typer.Option(metavar="SIZE", parser=_size, help="Beyond the graph's own. Default: 2GB.")
    ] = None
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=1024, help="Default: one for each core.")
    ] = None
    max_premises: Annotated[
        int | None, typer.Option(metavar="K", min=0, help="The most conditions or keys in a rule's WHERE.")
    ] = None

    def settings(self) -> Settings:
        return replace(
            Settings(self.max_nodes, self.max_edges, self.support, keep_all=self.keep_all),
            confidence=self.confidence or _DEFAULTS.confidence,
            is_strict=self.confidence is not None,
            seconds=self.time_limit / 1000 if self.time_limit else _DEFAULTS.seconds,
            memory=self.memory_limit or _DEFAULTS.memory,
            workers=self.workers,
            cover=not self.no_cover,
            max_premises=self.max_premises,
        )


def all_kinds(*, flags: MiningFlags, inputs: Inputs, engine: EngineFlags) -> None:
    """Find rules of all kinds, as one short list. `graphwarden mine INPUT` does the same."""
    _print(_mine("all", flags.settings(), inputs, engine))


all_kinds.__name__ = "all"


class MineGroup(TyperGroup):
    """What is no command's name is an argument of `mine all`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *ctx.help_option_names):
            is_slip = get_close_matches(args[0], self.commands, cutoff=0.65) and not Path(args[0]).exists()
            args = args if is_slip else ["all", *args]
        return super().parse_args(ctx, args)


def gfd(
    *,
    flags: MiningFlags,
    induced: Annotated[bool, typer.Option("--induced", help="Mine rules with MATCH INDUCED.")] = False,
    undirected: Annotated[bool, typer.Option("--undirected", help="Ignore the directions of edges.")] = False,
    inputs: Inputs,
    engine: EngineFlags,
) -> None:
    """Find rules on values, keys, dependencies between values, and patterns that never occur."""
    _print(_mine("gfd", replace(flags.settings(), induced=induced, undirected=undirected), inputs, engine))


def tgfd(
    *,
    flags: MiningFlags,
    step: Annotated[
        int | None,
        typer.Option(metavar="DURATION", parser=_duration, help="Between samples. Default: inferred."),
    ] = None,
    temporal_support: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=_share, help="The least share of pairs of samples in a rule."),
    ] = None,
    pattern_support: Annotated[
        float | None,
        typer.Option(metavar="SHARE", parser=_share, help="The same for a pattern, by its central node."),
    ] = None,
    max_properties: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only each label's commonest. Default: all.")
    ] = None,
    wildcards: Annotated[bool, typer.Option("--wildcards", help="Also try nodes of any label.")] = False,
    minimal_intervals: Annotated[
        bool,
        typer.Option("--minimal-intervals", help="After each rule, the same with its narrowest interval."),
    ] = False,
    inputs: Inputs,
    engine: EngineFlags,
) -> None:
    """Find what stays the same over time, and for how long."""
    settings = replace(flags.settings(), step=step, temporal_support=temporal_support or 0.0)
    settings = replace(settings, pattern_support=pattern_support or 0.0, max_properties=max_properties)
    settings = replace(settings, wildcards=wildcards, minimal_intervals=minimal_intervals)
    _print(_mine("tgfd", settings, inputs, engine))


def ggd(
    *,
    flags: MiningFlags,
    schema: Annotated[bool, typer.Option("--schema", help="Print the schema that the rules imply.")] = False,
    inputs: Inputs,
    engine: EngineFlags,
) -> None:
    """Find the edges and patterns that must exist."""
    from mining.output.text import schema_text

    discovery = _mine("ggd", flags.settings(), inputs, engine)
    if schema and discovery.schema:
        _write(schema_text(discovery.schema))
    else:
        _print(discovery)


def _mine(kind: Scope, settings: Settings, inputs: Inputs, engine: EngineFlags) -> Discovery:
    if target := engine.target():
        require_flink(target)
        from graphwarden.flink.mining import mine_on_flink
    from graphwarden.daemon.mining.mapped import guarantees_of
    from mining.discovery import mine

    with inputs.read(only_end=kind == "ggd") as events, events.batches(BATCH_SIZE, "Mining") as batches:
        settings = replace(settings, guarantees=guarantees_of(events.mapping))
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


COMMANDS: tuple[Callable[..., None], ...] = (all_kinds, gfd, tgfd, ggd, candidates, adopt)
