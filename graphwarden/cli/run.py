"""`graphwarden run`."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from graphwarden.cli.messages import log_as_a_service
from graphwarden.cli.options import LISTEN, KafkaOption


def run(
    rules_path: Annotated[
        Path, typer.Option("--rules", metavar="RULES", help="A rules file, or a folder of them.")
    ],
    kafka: KafkaOption,
    topics: Annotated[
        list[str], typer.Option("--topic", metavar="T", help="A topic to read. Repeat for more.")
    ],
    store: Annotated[
        Path, typer.Option(metavar="DIR", help="Where history, results and offsets are kept.")
    ] = Path("graphwarden-store"),
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve metrics and the API.")
    ] = LISTEN,
    no_token: Annotated[
        bool, typer.Option("--no-token", help="Listen beyond loopback without GRAPHWARDEN_TOKEN.")
    ] = False,
    lateness: Annotated[
        str, typer.Option(metavar="DURATION", help="How long to wait for stragglers.")
    ] = "5s",
    idle_clock: Annotated[
        Literal["wall", "off"],
        typer.Option(help="Whether the clock runs on while the topics are silent. Use off for an old log."),
    ] = "wall",
    max_ahead: Annotated[
        str, typer.Option(metavar="DURATION", help="An event dated further ahead of now is a dead letter.")
    ] = "1h",
    accept_loss: Annotated[
        list[str] | None,
        typer.Option(metavar="T", help="Go on although this topic has lost records that were never read."),
    ] = None,
) -> None:
    """Watch Kafka topics, and serve violations and metrics.

    It runs until SIGTERM or Ctrl-C, and its next start resumes from the store.
    """
    from graphwarden.api.rules import load_rules
    from graphwarden.daemon.settings import Address, Settings, SettingsError

    settings = Settings(
        store=store,
        listen=Address.parse(listen),
        token=os.environ.get("GRAPHWARDEN_TOKEN", "").strip() or None,
        lateness_ms=_duration_ms(lateness, "--lateness"),
        idle_clock=idle_clock,
        max_ahead_ms=_duration_ms(max_ahead, "--max-ahead"),
    )
    if not (settings.listen.is_loopback or settings.token or no_token):
        raise SettingsError(
            f"on {settings.listen}, other machines could read the values in your violations: "
            "set GRAPHWARDEN_TOKEN, or pass --no-token"
        )
    rules = load_rules(rules_path)

    from graphwarden.api.functions import functions_of
    from graphwarden.daemon.daemon import Daemon, stopping_on_signals
    from graphwarden.reports.live import LiveReport
    from ingest.kafka.source import KafkaSource

    source = KafkaSource(kafka, topics, accept_loss or ())
    log_as_a_service()
    # Only a person at a terminal is shown changes: a pipe that nobody reads would halt the daemon.
    on_changes = LiveReport(rules, sys.stdout).add if sys.stdout.isatty() else None
    daemon = Daemon(rules, source, settings, on_changes, functions=functions_of(rules))
    with stopping_on_signals(daemon), daemon:
        daemon.run()


def _duration_ms(text: str, flag: str) -> int:
    """A DURATION is written as in a rule."""
    from monitor.rules.errors import RuleError
    from monitor.rules.literals import duration_value

    try:
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?[A-Za-z]*", text):
            return duration_value(text)
        cause = f"{text!r} is not a duration, such as 250ms, 5s or 1m"
    except RuleError as error:
        cause = str(error)
    raise typer.BadParameter(cause, param_hint=f"'{flag}'")
