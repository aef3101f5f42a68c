"""Runs the demo, and narrates it."""

import shlex
import shutil
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FrameType
from typing import TextIO

from rich.text import Text

from graphwarden.daemon.daemon import Daemon
from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.daemon.settings import DEFAULT_LISTEN, Address, DaemonSettings, SettingsError
from graphwarden.daemon.watched_file import WatchedFile
from graphwarden.demo.miner import MinerNews, closing_words
from graphwarden.demo.shop import CLOSING
from graphwarden.demo.source import StorySource
from graphwarden.demo.story import RULES, story
from graphwarden.reports.live import LiveReport
from graphwarden.reports.summary import pending_notes, write_summary
from graphwarden.reports.terminal import console_on, show
from graphwarden.reports.text import printable
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from monitor.rules import load_rules

STORY_SECONDS = 20
_PAUSES_OF_THE_MINER = 5


def show_demo(listen: Address | None, speed: float, keep_serving: bool, stream: TextIO) -> None:
    """Without `listen` it serves on the default address, or on a free port if that is taken."""
    # These must not end the process outright, or the temporary store would stay behind.
    _on_signals(signal.default_int_handler)
    with suppress(KeyboardInterrupt), TemporaryDirectory(prefix="graphwarden-demo-") as folder:
        _Demo(STORY_SECONDS / speed, keep_serving, stream).run(Path(folder), listen)


def _on_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, handler)


class _Demo:
    _daemon: Daemon
    _store: Path
    _rules: WatchedFile[Sequence[Rule]]

    def __init__(self, seconds: float, keep_serving: bool, stream: TextIO) -> None:
        self._seconds, self._keep_serving, self._stream = seconds, keep_serving, stream
        self._console = console_on(stream)
        self._events, self._news = story(), MinerNews()
        self._has_begun = self._has_ended = False

    def run(self, folder: Path, listen: Address | None) -> None:
        self._store = folder / "store"
        # A copy, so that a candidate can be adopted into it.
        self._rules = WatchedFile(shutil.copyfile(RULES, folder / RULES.name), load_rules)
        mining = MiningSettings(every_ms=round(1000 * self._seconds / _PAUSES_OF_THE_MINER))
        settings = DaemonSettings(
            store=self._store, listen=listen or DEFAULT_LISTEN, lateness_ms=0, idle_clock="off", mining=mining
        )
        with ExitStack() as resources:
            try:
                self._daemon = resources.enter_context(self._new_daemon(settings))
            except SettingsError:
                if listen is not None:
                    raise
                settings = replace(settings, listen=Address(DEFAULT_LISTEN.host, 0))
                self._daemon = resources.enter_context(self._new_daemon(settings))
                self._say(
                    f"Port {DEFAULT_LISTEN.port} is taken, so this demo uses {self._daemon.address.port}."
                )
            self._introduce()
            self._daemon.run()

    def _new_daemon(self, settings: DaemonSettings) -> Daemon:
        source = StorySource(self._events, self._seconds, self._end_once_judged, self._at_each_poll)
        return Daemon(self._rules, source, settings, self._report)

    def _report(self, changes: Sequence[Violation]) -> None:
        LiveReport(self._rules.value, self._stream).add(changes)

    def _stop(self, _number: int, _frame: FrameType | None) -> None:
        """Between two batches, unlike an interrupt, which may land in a library's callback or a write."""
        self._daemon.stop()
        _on_signals(signal.default_int_handler)

    def _at_each_poll(self) -> None:
        if not self._has_begun:  # Until now it may have been compiling, which only an interrupt ends.
            self._has_begun = True
            _on_signals(self._stop)
        for news in self._news.since_last(self._daemon.status.mining):
            self._say(news, "cyan")

    def _introduce(self) -> None:
        self._say("Graphwarden demo: a day in a web shop", "bold")
        self._say(
            f"{len(self._events):,} generated events pass in {self._seconds:.3g} seconds, and "
            f"{len(self._rules.value)} rules watch them. A few errors are planted, and some are later fixed."
        )
        self._point()

    def _point(self) -> None:
        self._console.file.write(  # Never wrapped, so that each can be copied.
            f"\n  Console          http://{self._daemon.address}/console/\n"
            f"  Open violations  http://{self._daemon.address}/api/v1/violations\n"
            f"  Metrics          http://{self._daemon.address}/metrics\n"
            f"  The rules        {printable(str(self._rules.path))}\n\n"
        )
        self._console.file.flush()

    def _end_once_judged(self) -> None:
        state = self._daemon.status.state
        if self._has_ended or state.sealed is None or state.sealed < CLOSING:
            return
        if self._news.is_awaited(self._daemon.status.mining):
            return
        self._has_ended = True
        self._say(f"\nThe shop has closed, after {state.events:,} events.\n", "bold")
        write_summary(self._rules.value, state.tallies, self._stream, with_changes=True)
        for note in pending_notes(self._rules.value, state.tallies):
            self._say(note)
        for line in closing_words(self._daemon.status):
            self._say(line)
        if self._keep_serving:
            self._point()
            self._offer_adoption()
            self._say("Still serving. Ctrl-C ends the demo.")
        else:
            self._say("\nTo look around afterwards:  graphwarden demo --keep-serving")
            self._say("On your own data:           graphwarden check RULES INPUT")
            self._say("To keep a mined rule:       graphwarden mine adopt NAME --rules RULES")
            self._daemon.stop()

    def _offer_adoption(self) -> None:
        for best in self._daemon.status.mining.candidates[:1]:
            words = [best.name, "--store", str(self._store), "--rules", str(self._rules.path)]
            command = printable(f"graphwarden mine adopt {shlex.join(words)}")
            self._console.file.write(f"To adopt the best candidate:\n  {command}\n\n")

    def _say(self, text: str, style: str = "") -> None:
        show(self._console, Text(text, style))
