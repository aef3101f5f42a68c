"""Telling a file that is no event log at all from a log with bad lines."""

import codecs
import re

_UNPACK = "unpack it first, or use gzip or zstd"
_LINES = "an event log has one JSON object per line"

_SIGNATURES = (
    (rb"PK\x03\x04", f"this is a ZIP archive or a spreadsheet; {_LINES}"),
    (rb"BZh[1-9]1AY", f"this is compressed with bzip2; {_UNPACK}"),
    (rb"\xfd7zXZ\x00", f"this is compressed with xz; {_UNPACK}"),
    (rb"\x04\x22\x4d\x18", f"this is compressed with LZ4; {_UNPACK}"),
    (rb"\x1f\x8b|\x28\xb5\x2f\xfd", "this is compressed twice; unpack it once"),
    (rb".{257}ustar(\x00|  \x00)", "this is a tar archive; unpack it and name the folder"),
    (rb"PAR1", f"this is a Parquet file; {_LINES}"),
    (rb"Obj\x01", f"this is an Avro file; {_LINES}"),
)
_ARRAY = f"this is a JSON array; {_LINES}. Convert it with: jq -c '.[]'"
_ARRAY_OVER_LINES = re.compile(rb"\[[^\S\n]*+(\n\s*+\{|\{[^\n]*,[^\S\n]*+\n)")
_OBJECT_LINE = re.compile(rb"^[ \t]*\{.*\}[ \t\r]*$", re.MULTILINE)
_TEXT_SHAPES = (
    (rb"\[\s*\{", _ARRAY),
    (rb"\{\s*\n", f"this is JSON spread over several lines; {_LINES}. Convert it with: jq -c ."),
    (rb"<[?!\w]", f"this is XML or HTML; {_LINES}"),
    (rb"(?!\{)[^\0]*\0", f"this is a binary file; {_LINES}"),
    (rb"(?!\{)[^\n,;\t]*+[,;\t][^\n]*+\n[^\n]*[,;\t]", f"this looks like CSV; {_LINES}"),
    (rb"[^{\n]*\n\s*[^{\s][^{]*\Z", f"this is text without JSON objects; {_LINES}"),
)


def other_format(head: bytes) -> str | None:
    """Why a file that starts like this is plainly no event log, or None if it may be one."""
    for signature, cause in _SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            return cause
    text = _text_of(head)
    if _ARRAY_OVER_LINES.match(text):
        return _ARRAY
    if _OBJECT_LINE.search(text):
        return None
    return next((cause for shape, cause in _TEXT_SHAPES if re.match(shape, text)), None)


def starts_like_a_log(head: bytes) -> bool:
    return _text_of(head).startswith(b"{") and other_format(head) is None


def _text_of(head: bytes) -> bytes:
    return head.removeprefix(codecs.BOM_UTF8).lstrip()
