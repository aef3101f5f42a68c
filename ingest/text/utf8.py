"""A file's bytes to blocks of whole UTF-8 lines, whatever its compression and encoding."""

import codecs
import json
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from ingest.decoding.values import MAX_LINE_BYTES
from ingest.text.errors import UnreadableError, reading, shown
from ingest.text.notes import inform

BLOCK_BYTES = 1 << 20
_HEAD_BYTES = 1 << 16

_GZIP = b"\x1f\x8b"
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # A frame of data, or a skippable one.

# How many bytes are expanded at once. At the best ratios, 1:1,000 and 1:32,000, they give 32 MiB.
_GZIP_STEP, _ZSTD_STEP = 1 << 15, 1 << 10

_XML_ENCODING = re.compile(rb"""<\?xml[^>]*?\sencoding\s*=\s*["'](?!(?i:utf|us-ascii))([\w.-]{1,40})""")
_NOT_IN_WINDOWS_1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_STRAY_BYTES_PER_ACCIDENT = 10  # Windows-1252 text can hold valid UTF-8 by accident, as in `ß“`.

Chunks = Iterator[bytes]


def peek(chunks: Chunks) -> tuple[bytes, Chunks]:
    """Enough of the start to tell a format by, and all the chunks again."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD_BYTES:
            break
    return head[:_HEAD_BYTES], chain([head], chunks)


def decompressed(chunks: Chunks) -> Chunks:
    head, chunks = peek(chunks)
    if head.startswith(_GZIP):
        return _expand(chunks, "gzip", lambda: zlib.decompressobj(wbits=31), zlib.error, _GZIP_STEP)
    if _ZSTD.match(head):
        import zstandard

        zstd = zstandard.ZstdDecompressor(max_window_size=2**31)  # As `zstd --long` may write.
        return _expand(chunks, "zstd", zstd.decompressobj, zstandard.ZstdError, _ZSTD_STEP)
    return chunks


def _expand(chunks: Chunks, name: str, start: Callable[[], Any], fault: type[Exception], step: int) -> Chunks:
    """zstandard's file reader takes a truncated frame for the end, so frames are followed here."""
    frame = None
    for piece in _pieces(chunks, step):
        # Zeros may pad a file after a frame.
        while piece := piece if frame else piece.lstrip(b"\0"):
            frame = frame or start()
            try:
                yield frame.decompress(piece)
            except fault as error:
                raise UnreadableError(f"the {name} data is damaged ({error})") from None
            piece, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame:
        raise UnreadableError(
            f"the {name} data ends too early: the file is truncated or still being written. "
            f"To read the part that is there, unpack it with `{name} -dc`"
        )


def as_utf8(chunks: Chunks) -> Chunks:
    """UTF-16 and UTF-32 are known by their byte-order mark, or else by their zeros. XML names its own."""
    head, chunks = peek(chunks)
    encoding: str = json.detect_encoding(head)
    if declared := _XML_ENCODING.match(head):
        encoding = declared[1].decode()
        try:
            "<".encode(encoding)
        except (LookupError, UnicodeError):
            raise UnreadableError(f"its encoding, {encoding}, is unknown; save it as UTF-8") from None
    return chunks if encoding.startswith("utf-8") else _transcode(chunks, encoding)


def _transcode(chunks: Chunks, encoding: str) -> Chunks:
    # Half a surrogate pair passes, and spoils only its own line.
    decoder = codecs.getincrementaldecoder(encoding)("surrogatepass")
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode(errors="surrogatepass")
        yield decoder.decode(b"", final=True).encode(errors="surrogatepass")
    except UnicodeDecodeError as error:
        raise UnreadableError(f"it starts as {encoding.upper()} text, but is not ({error.reason})") from None


def from_windows_1252(chunks: Chunks, file: str) -> Chunks:
    """The first text beyond ASCII decides. Among valid UTF-8 a stray byte is damage, and is left as it is."""
    held = b""
    for chunk in chunks:
        held += chunk
        if held.isascii():
            yield held
            held = b""
        elif not held[:-_HEAD_BYTES].isascii():  # Enough follows it to judge by.
            break
    valid, stray = _utf8_census(held)
    if valid * _STRAY_BYTES_PER_ACCIDENT >= stray or _NOT_IN_WINDOWS_1252.search(held):
        yield from chain([held], chunks)
        return
    inform(f"{shown(file)} is not UTF-8, so it is read as Windows-1252. If it is not, convert it.")
    for chunk in chain([held], chunks):
        valid, stray = _utf8_census(chunk)
        if valid > stray or _NOT_IN_WINDOWS_1252.search(chunk):
            raise UnreadableError("it starts as Windows-1252 text, and goes on in another encoding")
        yield chunk.decode("cp1252").encode()


def _utf8_census(data: bytes) -> tuple[int, int]:
    """How many characters beyond ASCII are valid UTF-8, and how many bytes are not."""
    text = data.decode(errors="ignore")
    return len(text) - len(text.encode("ascii", "ignore")), len(data) - len(text.encode())


def whole_text(chunks: Chunks) -> str:
    """UTF-8 chunks as one string, whose lines end in LF."""
    data = b"".join(chunks).removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode().replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        raise UnreadableError(not_utf8(error), data.count(b"\n", 0, error.start) + 1) from None


def not_utf8(error: UnicodeDecodeError) -> str:
    return f"the byte 0x{error.object[error.start]:02X} is not valid UTF-8 here; save the file as UTF-8"


def decoded(data: bytes, file: str) -> str:
    """The text of a small file, however it was saved. Raises `InputError`."""
    with reading(file):
        return whole_text(from_windows_1252(with_line_feeds(as_utf8(iter([data]))), file))


def with_line_feeds(chunks: Chunks) -> Chunks:
    """Mend a file whose lines end in CR alone."""
    head, chunks = peek(chunks)
    line_end = rb"\}\r+\{" if re.match(rb'(\xef\xbb\xbf)?\{"', head) else rb"\r."
    if b"\n" not in head and re.search(line_end, head):
        return (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return chunks


def line_blocks(chunks: Chunks) -> Chunks:
    """Blocks of about `BLOCK_BYTES` that end where a line does.

    A line is cut off as soon as it is over the limit, so the decoder refuses it without waiting for its end.
    """
    parts: list[bytes | memoryview] = []
    size = open_line = 0  # Bytes in `parts`, and those of them after the last newline.
    is_cut_off = False
    for piece in _pieces(chunks, BLOCK_BYTES):
        if is_cut_off:
            _, newline, piece = piece.partition(b"\n")
            is_cut_off = not newline
        end = piece.rfind(b"\n") + 1
        open_line = len(piece) - end if end else open_line + len(piece)
        size += len(piece)
        if open_line > MAX_LINE_BYTES:
            block, parts, size, open_line, is_cut_off = b"".join([*parts, piece]), [], 0, 0, True
            yield block
        elif end and size >= BLOCK_BYTES:
            block, parts, size = b"".join([*parts, memoryview(piece)[:end]]), [piece[end:]], open_line
            yield block
        elif piece:
            parts.append(piece)
    if size:
        yield b"".join(parts)


def _pieces(chunks: Chunks, size: int) -> Chunks:
    return (chunk[at : at + size] for chunk in chunks for at in range(0, len(chunk), size))
