"""The sheets of an .xlsx workbook as tables.

A column of a sheet may mix numbers, dates and text, so its cells become text, and get their type as in CSV.
"""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any

from ingest.decoding.errors import printable
from ingest.mapping.model import MappedTable
from ingest.mapping.tables import TextRows, require_columns, spelled
from ingest.text.delimited import MOST_TITLE_LINES, Cells, Header, data_rows, refuse_repeated
from ingest.text.errors import UnreadableError, shown
from ingest.text.notes import warn

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

MOST_UNPACKED_BYTES = 1 << 30

_UNCALCULATED = re.compile(rb"</f>(?:<v\s*/>|<v></v>)?</c>")
_ZERO_FILLED = re.compile(r"0{2,}")
_SHOWS_A_TIME = re.compile(r"[hs]", re.IGNORECASE)


class Workbook:
    def __init__(self, data: bytes) -> None:
        """Raises `UnreadableError`."""
        self._values = _load(data, data_only=True)
        self._formulas = _load(data, data_only=False) if _has_uncalculated(data) else None

    @property
    def sheets(self) -> list[str]:
        """Those that are not blank."""
        sheets = self._values.worksheets
        return [
            each.title for each in sheets if (each.max_row, each.max_column, each["A1"].value) != (1, 1, None)
        ]

    def has_header(self, sheet: str, table: MappedTable) -> bool:
        wanted = {column.casefold() for column in table.columns}
        return any(
            wanted <= {name.casefold() for name in each.names} for each in _headers(self._values[sheet])
        )

    def rows(
        self, sheet: str, file: str, table: MappedTable, properties: Collection[str], given: Collection[str]
    ) -> TextRows:
        """`given` names the columns that the sheet need not have."""
        cells = self._values[sheet]
        wanted = {column.casefold() for column in table.columns if column not in given}
        header = max(_headers(cells), key=lambda each: len(wanted & {name.casefold() for name in each.names}))
        if table.layout.header:
            header = Header(
                0, ",", [*table.layout.header, *[""] * (cells.max_column - len(table.layout.header))]
            )
        names = spelled(header.names, table, properties)
        require_columns([*names, *given], table, header.line or None)
        refuse_repeated(names, header)
        grid, kinds = self._grid(cells, file, header)
        found = TextRows.of(file, table, names, data_rows(enumerate(grid, 1), header, file))
        return replace(
            found, text_columns={name for name, each in zip(names, kinds, strict=False) if each == {str}}
        )

    def _grid(self, sheet: "Worksheet", file: str, header: Header) -> tuple[list[Cells], list[set[type]]]:
        """The text of each cell, and the types that each column has below the header."""
        width = max(sheet.max_column, len(header.names))
        grid: list[Cells] = []
        kinds: list[set[type]] = [set() for _ in range(width)]
        lost: Counter[str] = Counter()
        first: dict[str, str] = {}
        for row in sheet.iter_rows(min_row=1, min_col=1, max_col=width):
            grid.append([_text(cell) for cell in row])
            for cell, seen in zip(row, kinds, strict=True) if len(grid) > header.line else ():
                if cause := self._why_lost(sheet, cell):
                    lost[cause] += 1
                    first.setdefault(cause, cell.coordinate)
                elif cell.value is not None:
                    seen.add(type(cell.value))
        for cause, count in lost.items():
            subject = f"{shown(file)}: the cell {first[cause]}"
            warn(f"{subject} {cause}, and is read as no value. Such cells: {count}.")
        for area in sheet.merged_cells.ranges:
            # Cells merged down a column give each row their value. Across columns, it is the first one's.
            for number in range(area.min_row, area.max_row) if area.min_row > header.line else ():
                grid[number][area.min_col - 1] = grid[area.min_row - 1][area.min_col - 1]
        return grid, kinds

    def _why_lost(self, sheet: "Worksheet", cell: Any) -> str | None:
        if cell.data_type == "e":
            return f"has the error {printable(str(cell.value), 20)}"
        is_empty = cell.value is None and cell.data_type == "n"
        if is_empty and self._formulas and self._formulas[sheet.title][cell.coordinate].data_type == "f":
            return "has a formula that no spreadsheet has calculated"
        return None


def is_workbook(data: bytes) -> bool:
    """By the start of a ZIP archive, which holds the names of its first members."""
    return data.startswith(b"PK\x03\x04") and bool(
        re.search(rb"xl/(workbook\.xml|worksheets/|_rels/|theme/)", data)
    )


def _load(data: bytes, *, data_only: bool) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise UnreadableError("reading a workbook needs openpyxl: pip install 'graphwarden[xlsx]'") from None
    try:
        if (
            sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MOST_UNPACKED_BYTES
        ):
            raise UnreadableError("the workbook is larger than 1 GiB when unpacked; save its sheets as CSV")
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it does not keep.
            return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only, keep_links=False)
    except (UnreadableError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, of XML and of its own checks through.
        raise UnreadableError(f"the workbook cannot be read ({printable(str(error), 200)})") from None


def _has_uncalculated(data: bytes) -> bool:
    """A library that writes a formula stores no value for it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(_UNCALCULATED.search(archive.read(name)) for name in sheets)


def _headers(sheet: "Worksheet") -> Iterator[Header]:
    """Each of the first rows as a header. A name merged down over several rows is that of the last too."""
    last = min(sheet.max_row, MOST_TITLE_LINES + 1)
    rows = [[(_text(cell) or "") for cell in row] for row in sheet.iter_rows(1, last, 1, sheet.max_column)]
    for area in sheet.merged_cells.ranges:
        if area.min_row < area.max_row <= last:
            top, bottom, at = rows[area.min_row - 1], rows[area.max_row - 1], area.min_col - 1
            top[at], bottom[at] = "", top[at]
    for number, names in enumerate(rows, 1):
        yield Header(number, ",", [" ".join(name.split()) for name in names])


def _text(cell: Any) -> str | None:
    value = cell.value
    if value is None or cell.data_type == "e":
        return None
    if isinstance(value, str):
        return value or None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):  # A postal code is often a number that its format fills with zeros.
        return str(value).zfill(len(cell.number_format) if _ZERO_FILLED.fullmatch(cell.number_format) else 0)
    if (
        isinstance(value, datetime)
        and value.time() == time()
        and not _SHOWS_A_TIME.search(cell.number_format)
    ):
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value // timedelta(milliseconds=1))
    return f"{value:.15g}"  # As a spreadsheet shows it: 0.1 + 0.2 is 0.3 there.
