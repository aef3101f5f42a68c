"""The counts of each rule."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, TextIO

from rich.cells import cell_len

from graphwarden.reports.text import printable, tolerance_text
from monitor.language.literals import duration_text
from monitor.language.model import Rule
from snapshots.plurals import counted

if TYPE_CHECKING:
    from monitor.audit.bindings import Bindings


class Counts(Protocol):
    """The engine's counts of one rule, or a store's."""

    @property
    def open(self) -> int: ...
    @property
    def opened(self) -> int: ...
    @property
    def closed(self) -> int: ...
    @property
    def pending(self) -> int: ...
    @property
    def cases(self) -> int | None: ...


def write_summary(
    rules: Sequence[Rule],
    counts: Mapping[str, Counts],
    stream: TextIO,
    *,
    with_changes: bool,
    suspended: Collection[str] = (),
    waived: Mapping[str, int] | None = None,
    bindings: Mapping[str, "Bindings | None"] | None = None,
) -> None:
    """A line per rule, never wrapped or coloured, so that scripts can read it too."""
    columns = ["opened", "closed", "open"] if with_changes else ["open"]
    if any(rule.grace for rule in rules):
        columns.append("pending")
    rows = [["RULE", "SEVERITY", *map(str.upper, columns), *([] if waived is None else ["WAIVED"])]]
    has_tolerances = any(rule.tolerance for rule in rules)
    rows[0] += ["CASES", "TOLERATE", "FAILING"] if has_tolerances else []
    has_passed = any(each and each.null + each.wrong_type for each in (bindings or {}).values())
    rows[0] += [] if bindings is None else ["JUDGED", *(["NULL", "WRONG_TYPE"] if has_passed else [])]
    for rule in rules:
        numbers = [str(getattr(counts[rule.name], column)) for column in columns]
        numbers += [] if waived is None else [str(waived[rule.name])]
        numbers += _tolerance_cells(rule, counts[rule.name]) if has_tolerances else []
        numbers += [] if bindings is None else _binding_cells(bindings[rule.name])[: 3 if has_passed else 1]
        rows.append([printable(rule.name), printable(rule.severity), *numbers])
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    notes = ["", *("  suspended" if rule.name in suspended else "" for rule in rules)]
    for row, note in zip(rows, notes, strict=True):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        names = [cell + gap for cell, gap in zip(row[:2], gaps[:2], strict=True)]
        numbers = [gap + cell for cell, gap in zip(row[2:], gaps[2:], strict=True)]
        stream.write("  ".join(names + numbers) + note + "\n")


def _tolerance_cells(rule: Rule, counts: Counts) -> list[str]:
    return [
        "-" if counts.cases is None else str(counts.cases),
        tolerance_text(rule.tolerance) if rule.tolerance else "-",
        "yes" if rule.is_failing(counts.open, counts.cases) else "no",
    ]


def _binding_cells(bindings: "Bindings | None") -> list[str]:
    if bindings is None:
        return ["-"] * 3
    counts = (bindings.judged, bindings.null, bindings.wrong_type)
    return [
        f"~{float(f'{count:.2g}'):.0f}" if bindings.is_estimate and count else str(count) for count in counts
    ]


def pending_notes(rules: Sequence[Rule], counts: Mapping[str, Counts]) -> list[str]:
    """Words for what is broken but not reported, because its `FOR` has not run out."""
    return [
        f"{printable(rule.name)}: {counted(pending, 'violation')} pending, "
        f"still within FOR {duration_text(rule.grace)}."
        for rule in rules
        if (pending := counts[rule.name].pending)
    ]
