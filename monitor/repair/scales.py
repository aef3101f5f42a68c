"""A proposed number must be one that its column can hold, without the noise of calculating in doubles."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from monitor.reasoning.concrete.graph import PlainGraph
from monitor.repair.model import CannotFixError, Cell

_MOST_PLACES = 8  # A column with longer fractions is taken for one of doubles.
_NOISE, _NOISE_AT_ZERO = 1e-10, 1e-13


class Column(NamedTuple):
    is_edge: bool
    label: str
    key: str


# How many decimal places a column is declared with. None says that it holds doubles.
Scales = Mapping[Column, int | None]


class ColumnScales:
    def __init__(self, graph: PlainGraph, declared: Scales) -> None:
        self._graph, self._declared = graph, declared
        self._is_decimal: dict[Column, bool] = {}

    def fitted(self, cell: Cell, value: Any, *, is_calculated: bool) -> Any:
        """Raises `CannotFixError` if the column would round it to another number."""
        if type(value) is not float:
            return value
        labels = self._graph.records[cell.element].labels
        columns = [Column(cell.element.is_edge, label, cell.key) for label in labels]
        for scale in (self._declared[each] for each in columns if each in self._declared):
            if scale is None:
                return value
            if not _is_near(rounded := round(value, scale), value):
                raise CannotFixError(
                    f"`{cell.key}` would be {value:.12g}, and its column has {scale} decimal places: "
                    f"put round(..., {scale}) in the rule"
                )
            return int(rounded) if scale <= 0 else rounded + 0.0
        if not is_calculated or not _is_long(value):
            return value
        shorter = (round(value, places) for places in range(_MOST_PLACES + 1))
        rounded = next((each for each in shorter if _is_near(each, value)), value)
        return rounded + 0.0 if all(map(self._holds_decimals, columns)) else value

    def _holds_decimals(self, column: Column) -> bool:
        """By most of its values, since the wrong ones may be long."""
        if column not in self._is_decimal:
            values = [
                record.props[column.key]
                for element, record in self._graph.records.items()
                if element.is_edge == column.is_edge
                and column.label in record.labels
                and column.key in record.props
            ]
            self._is_decimal[column] = 10 * sum(map(_is_long, values)) <= max(len(values), 10)
        return self._is_decimal[column]


def _is_long(value: Any) -> bool:
    return type(value) is float and -int(Decimal(repr(value)).as_tuple().exponent) > _MOST_PLACES


def _is_near(rounded: float, value: float) -> bool:
    """Noise is small beside the number and, however large that is, beside a fraction that people write."""
    is_close = math.isclose(rounded, value, rel_tol=_NOISE, abs_tol=_NOISE_AT_ZERO)
    return is_close and abs(rounded - value) <= max(10.0 ** -(_MOST_PLACES + 1), 4 * math.ulp(value))
