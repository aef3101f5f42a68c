"""From files to rules."""

import codecs
import logging
from contextlib import suppress
from pathlib import Path

from monitor.language.dialect_hints import EXAMPLE
from monitor.language.errors import RuleError
from monitor.language.model import Rule
from monitor.language.parser import parse_text
from monitor.language.signatures import Signatures
from monitor.language.source import Source
from monitor.language.suggestions import nearest
from monitor.language.validation import check_unique_names

log = logging.getLogger(__name__)

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
]


def parse_files(path: Path, functions: Signatures) -> list[Rule]:
    """The rules of a file, or of a folder's `*.rules` files in order of name. There is at least one."""
    try:
        files = _rule_files(path) if path.is_dir() else [path]
        texts = [decode_text(file.read_bytes(), file) for file in files]
    except OSError as error:
        unreadable = Path(error.filename or path)
        fix = path_fix(unreadable) if isinstance(error, FileNotFoundError) else None
        raise RuleError(f"{unreadable}: cannot read rules: {error.strerror}", fix=fix) from None
    parsed = {file: parse_text(text, str(file), functions) for file, text in zip(files, texts, strict=True)}
    if not (rules := [rule for own in parsed.values() for rule in own]):
        raise RuleError(f"{path}: holds no rule", fix=EXAMPLE)
    for file in (file for file, own in parsed.items() if not own):
        log.warning("%s holds no rule.", file)
    check_unique_names(rules)
    return rules


def _rule_files(folder: Path) -> list[Path]:
    """Hidden files are left out: editors and archivers drop theirs beside the real ones."""
    files = sorted(
        file
        for file in folder.iterdir()
        if file.suffix.lower() == ".rules" and not file.name.startswith(".") and not file.is_dir()
    )
    if not files:
        fix = "end the names of rules files in `.rules`; folders inside this one are not searched"
        raise RuleError(f"{folder}: holds no `.rules` file", fix=fix)
    return files


def path_fix(missing: Path) -> str | None:
    try:
        meant = nearest(
            missing.name, (sibling.name for sibling in missing.parent.iterdir() if sibling != missing)
        )
    except OSError:
        return None
    return meant and f"did you mean {missing.with_name(meant)}?"


def decode_text(data: bytes, file: Path) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # Beside valid UTF-8, a stray byte is damage and not another code page.
        if encoding == "UTF-8" and data.decode(errors="ignore").isascii():
            with suppress(UnicodeDecodeError):
                text = data.decode("cp1252")
                log.warning("%s is not UTF-8, so it is read as Windows-1252. If it is not, convert it.", file)
                return text
        source = Source(data.decode(encoding, errors="replace"), str(file))
        start = len(data[: error.start].decode(encoding).removeprefix("\ufeff"))
        cause = f"the byte 0x{data[error.start]:02X} is not valid {encoding} here"
        raise RuleError(cause, source.place(start, start + 1), "save the file as UTF-8") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    # Rules begin with an ASCII character, so UTF-16 without a mark shows by its zero byte.
    if data[:2].count(0) == 1:
        return "UTF-16-BE" if data[0] == 0 else "UTF-16-LE"
    return "UTF-8"
