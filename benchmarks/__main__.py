"""Runs benchmarks and prints one table. Exits 1 if a target is missed, and 2 if an answer is wrong."""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    audit,
    bitcoin,
    console,
    cover,
    debezium,
    flink,
    full_check,
    hub,
    key,
    kills,
    latency,
    ldbc,
    matching,
    mining,
    names,
    patterns,
    pauses,
    reading,
    replay,
    restart,
    routing,
    scaling,
    shop,
    sizing,
    soak,
    start_up,
    tenfold,
    window,
)
from benchmarks.measuring import Amount, Figure, Setting, SkippedError, WrongAnswerError

BENCHMARKS: dict[str, Callable[[Setting], Iterator[Figure | Amount]]] = {
    "replay": replay.run,
    "full-check": full_check.run_beside_duckdb,
    "validate": full_check.run_beside_desbordante,
    "window": window.run,
    "tenfold": tenfold.run,
    "restart": restart.run,
    "run": reading.run,
    "latency": latency.run,
    "pauses": pauses.run,
    "routing": routing.run,
    "sizing": sizing.run,
    "start-up": start_up.run_warm,
    "compile": start_up.run_cold,
    "matching": matching.run_shapes,
    "sharing": matching.run_sharing,
    "patterns": patterns.run,
    "key": key.run,
    "names": names.run,
    "hub": hub.run,
    "expressions": shop.run_expressions,
    "sums-and-paths": shop.run_sums_and_paths,
    "audit": audit.run,
    "bitcoin": bitcoin.run,
    "scaling": scaling.run,
    "ldbc": ldbc.run,
    "mining": mining.run,
    "desbordante": mining.run_beside_desbordante,
    "cover": cover.run,
    "debezium": debezium.run,
    "console": console.run,
    "soak": soak.run,
    "kills": kills.run,
    "flink": flink.run,
}
DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
HEADER = ["Name", "What", "Time", "Beside", "Its time", "Ratio", "Target"]


def hardware() -> str:
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB; "
        f"{platform.system()}, Python {platform.python_version()}, numba {version('numba')}"
    )


def cells(name: str, figure: Figure | Amount) -> list[str]:
    verdict = "MISSED" if figure.is_missed else "met"
    if isinstance(figure, Amount):
        target = "" if figure.target is None else f"{figure.target:.0f} {figure.unit}: {verdict}"
        return [name, figure.what, f"{figure.value:.0f} {figure.unit}", "", "", "", target]
    row = [name, figure.what, f"{figure.seconds:.3f} s", figure.baseline, "", "", ""]
    if figure.baseline_seconds:
        row[4:6] = f"{figure.baseline_seconds:.3f} s", f"{figure.score:.2f}"
    if figure.target is not None:
        unit = "" if figure.baseline_seconds else " s"
        row[6] = f"{figure.target:g}{unit}: {verdict}"
    return row


def table(rows: list[list[str]]) -> str:
    """In Markdown."""
    widths = [max(map(len, column)) for column in zip(HEADER, *rows, strict=True)]
    lines = [HEADER, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA, help="holds twitch/ and ldbc/")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs counts")
    parser.add_argument("--scale", type=float, default=1, help="shrinks generated inputs, for a trial run")
    chosen = parser.parse_args()
    if unknown := [name for name in chosen.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is called {unknown[0]}; there are {', '.join(BENCHMARKS)}")
    if chosen.repeats < 1 or chosen.scale < 0.001:
        parser.error("--repeats must be at least 1, and --scale at least 0.001")
    return chosen


def main() -> int:
    chosen = options()
    rows, notes, status = [], [], 0
    if chosen.scale != 1:
        notes.append(f"A trial at scale {chosen.scale:g}: the targets are meant for scale 1.")
    for name in chosen.names or BENCHMARKS:
        print(f"Running {name}...", file=sys.stderr)
        try:
            with tempfile.TemporaryDirectory() as scratch:
                setting = Setting(chosen.data, Path(scratch), chosen.scale, chosen.repeats)
                for figure in BENCHMARKS[name](setting):
                    rows.append(cells(name, figure))
                    status = max(status, int(figure.is_missed))
        except SkippedError as reason:
            notes.append(f"{name} was skipped: it {reason}")
        except WrongAnswerError as fault:
            notes.append(f"{name} gave a WRONG ANSWER: {fault}")
            status = 2
    print(table(rows), "", f"Best of {chosen.repeats}. {hardware()}.", *notes, sep="\n")
    return status


if __name__ == "__main__":
    sys.exit(main())
