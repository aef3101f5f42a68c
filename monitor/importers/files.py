"""Detects which tool's format a file is in, and runs the importer for it."""

from monitor.importers import desbordante, shiner, tgfd
from monitor.importers.translation import ForeignSyntaxError, Translation, plain_name


def import_text(text: str, stem: str, dot: desbordante.Dot) -> list[Translation]:
    """A rule without a name of its own is named for the file. Raises `ForeignSyntaxError`."""
    name = plain_name(stem)
    if text.lstrip().startswith(("{", "[")):
        return shiner.import_ggds(text, name)
    if tgfd.RULE_START.search(text):
        return tgfd.import_tgfds(text, name, dot.value)
    if desbordante.PATTERN_START.search(text):
        return [desbordante.import_gfd(text, name, dot)]
    raise ForeignSyntaxError("expected a GFD of Desbordante, TGFDs of the TGFD project, or GGDs of sHINER")
