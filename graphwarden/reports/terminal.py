"""Printing with rich, such that text is never taken for markup."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO

from rich.console import Console, ConsoleOptions, RenderableType
from rich.text import Text

_WIDTH_OF_A_FILE = 160
_HANG = 3


@dataclass(frozen=True)
class Hanging:
    """An indented line whose overflow is indented a little more."""

    text: Text
    indent: int

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        room = options.max_width - self.indent
        lines = self.text.wrap(console, room if self.text.cell_len <= room else max(room - _HANG, 1))
        for number, line in enumerate(lines):
            line.rstrip()
            yield Text.assemble(" " * (self.indent + (_HANG if number else 0)), line)


def console_on(stream: TextIO) -> Console:
    width = None if stream.isatty() else _WIDTH_OF_A_FILE
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def show(console: Console, *parts: RenderableType) -> None:
    """Print without the spaces that pad a table's lines, and leave a closed pipe to the caller."""
    with console.capture() as captured:
        for part in parts:
            for segments in console.render_lines(part, pad=False):
                line = Text.assemble(*((text, style or "") for text, style, _ in segments))
                line.rstrip()
                console.print(line, soft_wrap=True)
    console.file.write(captured.get())
    console.file.flush()
