"""`graphwarden rules import`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphwarden.cli.messages import say
from snapshots.plurals import counted

if TYPE_CHECKING:
    from monitor.importers.translation import Translation


def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Rule files, each in any of the formats.")
    ],
) -> None:
    """Translate the rules of other tools.

    It reads Desbordante's GFD files, the TGFD project's text files and sHINER's GGD JSON, prints a rules
    file, and names what it cannot carry over.
    """
    from monitor.importers.translation import translation_text, with_distinct_names

    found = [(file, translation) for file in files for translation in _translations(file)]
    translations = with_distinct_names([translation for _, translation in found])
    for (file, _), translation in zip(found, translations, strict=True):
        print(translation_text(translation, str(file)), end="\n\n")
        for note in translation.notes:
            say(f"{file}: {translation.name}: {note}")
    left_out = sum(translation.rule is None for _, translation in found)
    say(
        f"Imported {counted(len(found) - left_out, 'rule')}"
        + (f", and left out {left_out}." if left_out else ".")
    )


def _translations(file: Path) -> "list[Translation]":
    from ingest.graphs.dot import read_dot
    from ingest.text.cells import number_or_text
    from ingest.text.errors import InputError, reading
    from ingest.text.utf8 import decoded
    from monitor.importers.desbordante import Dot
    from monitor.importers.files import import_text
    from monitor.importers.translation import ForeignSyntaxError

    dot = Dot(lambda text: (record.event for record in read_dot(text)), number_or_text)
    try:
        with reading(str(file)):
            return import_text(decoded(file.read_bytes(), str(file)), file.stem, dot)
    except ForeignSyntaxError as error:
        raise InputError(str(file), error.line, error.cause) from None


import_.__name__ = "import"  # The command is named for its function, which Python would not let be.
COMMANDS: tuple[Callable[..., None], ...] = (import_,)
