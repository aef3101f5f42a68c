"""The text of a rules file, and places in it."""

import re
from bisect import bisect_right

from monitor.language.model import Place

LINE_END = re.compile(r"\r\n|\r|\n")


class Source:
    def __init__(self, text: str, file: str) -> None:
        self.text = text.removeprefix("\ufeff")
        self.file = file
        self._lines = LINE_END.split(self.text)
        self._line_starts = [0, *(line_end.end() for line_end in LINE_END.finditer(self.text))]

    def place(self, start: int, end: int) -> Place:
        """The place of `text[start:end]`, as far as it lies on its first line."""
        line = bisect_right(self._line_starts, start)
        line_text, indent = self._lines[line - 1], start - self._line_starts[line - 1]
        width = max(1, min(end - start, len(line_text) - indent))
        return Place(self.file, line, indent + 1, width, line_text)
