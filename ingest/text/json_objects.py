"""The objects of a JSON text that does not have one on each line, without holding all of it."""

import codecs
import re
from collections.abc import Iterator

from ingest.decoding.errors import excerpt
from ingest.decoding.values import MAX_LINE_BYTES
from ingest.text.errors import UnreadableError
from ingest.text.utf8 import Chunks, peek

_TO_NEXT_BRACKET = re.compile(rb'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.)*+")*+[\[\]{}]', re.DOTALL)
_GAP = re.compile(rb"(?:[\s,]|\xef\xbb\xbf)*+")
_GAP_WITH_NAMES = re.compile(rb'(?:[\s,]|"[^"]*+"\s*+:)*+')


def json_objects(chunks: Chunks, *, wrapped: bool = False) -> Iterator[tuple[int, bytes]]:
    """The first line and the text of each object that stands alone or in an array.

    With `wrapped`, they are the objects in the members of one outer object. Raises `UnreadableError`.
    """
    head, chunks = peek(chunks)
    in_array = head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"[")
    their_depth, gap = (2, _GAP_WITH_NAMES) if wrapped else (int(in_array), _GAP)
    data, at, depth, line = b"", 0, 0, 1
    for chunk in chunks:
        data += chunk
        start = 0  # Of what is not dealt with yet. It lies on `line`.
        while step := _TO_NEXT_BRACKET.match(data, at):
            at = step.end()
            opens = data[at - 1] in b"[{"
            if depth <= their_depth:
                _expect_gap(gap, data[start : at - 1].removeprefix(codecs.BOM_UTF8), line)
                line += data.count(b"\n", start, at)
                start = at - 1 if opens and depth == their_depth else at
            depth += 1 if opens else -1
            if depth < 0:
                raise UnreadableError("not valid JSON: this bracket closes nothing", line)
            if not opens and depth == their_depth:
                yield line, data[start:at]
                line, start = line + data.count(b"\n", start, at), at
        data, at = data[start:], at - start
        if len(data) > MAX_LINE_BYTES:
            raise UnreadableError(f"this object is longer than {MAX_LINE_BYTES >> 20} MiB", line)
    if depth:
        raise UnreadableError("the JSON ends too early: a bracket or a quote is never closed", line)
    _expect_gap(gap, data, line)


def _expect_gap(gap: re.Pattern[bytes], data: bytes, line: int) -> None:
    if not gap.fullmatch(data):
        rest = gap.sub(b"", data, count=1)
        line += data.count(b"\n") - rest.count(b"\n")
        raise UnreadableError(f"expected a JSON object, but found {excerpt(rest, 40)}", line)
