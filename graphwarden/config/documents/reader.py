"""From a file to its entries."""

import json
import re
from pathlib import Path

import yaml

from graphwarden.config.documents.entry import DocumentError, Entry, File
from graphwarden.config.documents.tree import TOO_DEEP, build_tree
from monitor.language.errors import RuleError, message_at, position
from monitor.language.files import decode_text, path_fix
from monitor.language.source import Source

MOST_BYTES = 16 << 20

_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
# YAML would take such a space for part of the key.
_ODD_SPACE = re.compile("^[ -]*+(?:[a-z_]+:)?([\xa0\u2000-\u200b\u202f\u3000])", re.MULTILINE)
_JSON_START = re.compile(r'\s*\{\s*"')
_JSON_ESCAPE = re.compile(r"\\\\|(\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2})")
_FIXES = {
    "mapping values are not allowed": "check the indentation, and put quotes around a value that holds `: `",
    "could not find expected ':'": "write `key: value`, with a space after the colon",
    "cannot start any token": "put quotes around this value",
    "expected key": "line up the keys of one level, and close each quote",
    "expected '-'": "line up the items of a list, and indent each item's keys alike",
    "escape": "put single quotes around text with backslashes",
    "hexdecimal": "put single quotes around text with backslashes",
}


def read_document(path: Path, what: str, *, is_quotable: bool = True) -> Entry:
    """The root of a YAML or JSON file. `what` says in a message what the file should have been."""
    text = read_text(path, what, is_quotable=is_quotable)
    if _JSON_START.match(text):
        text = _JSON_ESCAPE.sub(_yaml_escape, text)
    file = File(Source(text, str(path)), is_quotable)
    text = file.source.text
    if control := _UNPRINTABLE.search(text):
        cause = f"the character U+{ord(control[0]):04X} is not allowed in YAML"
        raise file.error(*control.span(), cause, "remove it, and save the file as UTF-8")
    if space := _ODD_SPACE.search(text):
        cause = f"YAML does not take the character U+{ord(space[1]):04X} for a space"
        raise file.error(*space.span(1), cause, "use a plain space")
    try:
        return build_tree(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), file)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, file) from None


def read_text(path: Path, what: str, *, is_quotable: bool) -> str:
    """Decoded as a rules file is."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        fix = path_fix(path) if isinstance(error, FileNotFoundError) else None
        raise DocumentError(message_at(None, f"{path}: cannot read {what}: {error.strerror}", fix)) from None
    if len(data) > MOST_BYTES:
        cause = f"{path}: cannot read {what}: the file is larger than {MOST_BYTES >> 20} MiB, the limit"
        raise DocumentError(message_at(None, cause, None))
    try:
        return decode_text(data, path).removeprefix("\ufeff")
    except RuleError as error:
        if is_quotable or error.place is None:
            raise DocumentError(str(error)) from None
        cause = f"{position(error.place)}: this is not valid Unicode text"
        raise DocumentError(message_at(None, cause, error.fix)) from None


def _yaml_escape(escape: re.Match[str]) -> str:
    """JSON spells an emoji as two halves, and YAML only whole."""
    if not escape[1]:
        return escape[0]
    character = json.loads(f'"{escape[1]}"')
    return f"\\U{ord(character):08X}"


def _syntax_error(error: yaml.MarkedYAMLError, file: File) -> DocumentError:
    problem, text = error.problem or "it cannot be read", file.source.text
    start = error.problem_mark.index if error.problem_mark else 0
    # These show only further on, where nothing is wrong.
    if error.context_mark and (start >= len(text) or "expected ':'" in problem):
        start = error.context_mark.index
    if text.startswith("```", start):
        return file.error(start, start + 3, "this is a Markdown fence, and not YAML", "remove the line")
    if "nesting depth" in problem:  # The scanner looks ahead, and can reach its own limit first.
        return file.error(start, start + 1, TOO_DEEP, None)
    if text[start : start + 1] == "\t" or "tab character" in problem:
        return file.error(start, start + 1, "YAML cannot be indented with tabs", "indent with spaces")
    cause = " ".join(filter(None, ["not valid YAML:", problem, error.context]))
    fix = next((fix for sign, fix in _FIXES.items() if sign in problem), None)
    return file.error(start, start + 1, cause, fix)
