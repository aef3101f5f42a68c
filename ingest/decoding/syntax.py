"""Why a line is not JSON, in terms of the slip that was probably made."""

import json
import re

_ONE_OBJECT = "write one object per line and nothing else"

# What stands where the parser stopped: what it is, and the way out.
_SLIPS = (
    (r"//|/\*|#", "a comment", "JSON has none"),
    (r"```", "a Markdown code fence", "remove it"),
    (r"['\u2018\u2019\u201c\u201d]", "a wrong kind of quote", 'use straight double quotes (")'),
    (r"(True|False|None)\b", "a Python constant", "write true, false or null"),
    (r"\x00", "a zero byte", "the file is damaged, or a part of it is UTF-16"),
    (r"[^\S\x00-\x7f]|[\u200b\ufeff]", "an invisible character", "use a plain space"),
)


def syntax_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    place = f"at column {error.pos + 1}"
    for pattern, slip, fix in _SLIPS:
        if re.match(pattern, rest):
            return f"{slip} {place}; {fix}"
    if error.msg == "Extra data":
        return f"more text follows the value, {place}; {_ONE_OBJECT}"
    if not rest.strip():
        return f"the line ends too early, {place}"
    if not before:
        return f'the line does not start with "{{"; {_ONE_OBJECT}'
    if error.msg.startswith("Invalid control"):
        return rf"a control character in a string {place}; write it as an escape, such as \t"
    if error.msg.startswith("Invalid \\escape"):
        return rf"an unknown escape {place}; write a backslash as \\"
    if before.endswith(",") and rest[0] in "]}":  # Python 3.13 and later say so themselves.
        return f"illegal trailing comma at column {len(before)}"
    return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} {place}"
