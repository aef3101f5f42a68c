"""One JSON object per violation."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

import msgspec

from monitor.engine.violation import Violation

if TYPE_CHECKING:
    from graphwarden.reports.table_terms import TableTerms
    from monitor.explanation.explainer import Explainer

_LINES_PER_WRITE = 8192
# JSON allows these raw, but terminals obey the C1 controls, and many readers end a line at U+2028.
_RAW_CONTROLS = re.compile(rb"\xc2[\x80-\x9f]|\xe2\x80[\xa8\xa9]")
_ENCODER = msgspec.json.Encoder()


def json_lines(values: Sequence[object]) -> bytes:
    lines = _ENCODER.encode_lines(values)
    if lines.isascii():
        return lines
    return _RAW_CONTROLS.sub(lambda found: b"\\u%04x" % ord(found[0].decode()), lines)


class JsonLinesReport:
    def __init__(
        self, stream: BinaryIO, explainer: "Explainer | None" = None, terms: "TableTerms | None" = None
    ) -> None:
        self._stream, self._explainer, self._terms = stream, explainer, terms

    def add(self, violations: Sequence[Violation]) -> None:
        for start in range(0, len(violations), _LINES_PER_WRITE):
            some = violations[start : start + _LINES_PER_WRITE]
            some = self._explainer.with_suspects(some) if self._explainer else some
            self._stream.write(json_lines([*map(self._terms.line, some)] if self._terms else some))

    def finish(self) -> None:
        self._stream.flush()
