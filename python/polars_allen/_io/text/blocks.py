"""A text file as blocks of whole lines, in UTF-8 with LF, however it was saved."""

import codecs
import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from polars_allen._io.reader import FileError, shown
from polars_allen._io.text.compression import DamagedError, check_bgzf_end, open_plain

LINE_LIMIT = 64 << 20
BLOCK_BYTES = 8 << 20
# A small first block keeps it cheap to look at thousands of files.
FIRST_BLOCK_BYTES = 32 << 10
HEAD_ROWS = 100

_OPENING_REMARKS = ("#", '"#', "@SQ\t", "@RG\t", "@PG\t", "@CO\t")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Windows' superset of Latin-1, keyed by the stand-ins that `surrogateescape` gives.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class Block(NamedTuple):
    data: bytes
    offset: int
    """Bytes of text before it. Lines are counted only when an error needs their number."""


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str | None = None

    def blocks(self, start: int = 0, second_bytes: int | None = None) -> Iterator[Block]:
        """The text from offset `start` on. Every block ends with a line end."""
        offset, rest = 0, b""
        try:
            for chunk in _unix_lines(self._chunks(second_bytes or BLOCK_BYTES // 8 + 1)):
                cut = chunk.rfind(b"\n") + 1
                if len(rest) + (chunk.find(b"\n") if cut else len(chunk)) > LINE_LIMIT:
                    cause = f"the line is longer than the limit of {LINE_LIMIT >> 20} MiB"
                    raise self.error(offset, 0, cause)
                if not cut:
                    rest += chunk
                    continue
                data = self._as_utf8(b"".join((rest, memoryview(chunk)[:cut])), offset)
                rest = chunk[cut:]
                if offset + len(data) > start:
                    yield Block(data[max(start - offset, 0) :], max(start, offset))
                offset += len(data)
        except DamagedError as damage:
            raise self.error(offset, 0, str(damage)) from None
        except UnicodeError as error:
            lines = 0
            if isinstance(error, UnicodeDecodeError):
                lines = error.object[: error.start].decode(error.encoding, "ignore").count("\n")
            cause = f"the text is cut short or not in the expected encoding ({error})"
            raise self.error(offset, lines, cause) from None

    def head(self) -> list[str]:
        """The first lines: all opening comments, and HEAD_ROWS others unless they are huge."""
        return list(self._head)

    @functools.cached_property
    def _head(self) -> list[str]:
        lines: list[str] = []
        rows = 0
        for data, offset in self.blocks(second_bytes=4 * FIRST_BLOCK_BYTES):
            for line in data.decode().split("\n")[:-1]:
                lines.append(line)
                rows += bool(line) and not line.startswith(_OPENING_REMARKS)
                if rows == HEAD_ROWS:
                    return lines
            if rows and offset > BLOCK_BYTES:
                break
        return lines

    def error(self, offset: int, lines: int, cause: str) -> FileError:
        """An error about the line that comes `lines` after the one at `offset`."""
        for block in self.blocks() if offset else ():
            lines += block.data.count(b"\n", 0, offset - block.offset)
            if block.offset + len(block.data) >= offset:
                break
        return FileError(f"{self.path}, line {lines + 1}: {cause}")

    def _chunks(self, second_bytes: int) -> Iterator[bytes]:
        with open_plain(self.path) as stream:
            first = stream.read(FIRST_BLOCK_BYTES)
            sizes = itertools.chain(
                [second_bytes, min(8 * second_bytes, BLOCK_BYTES)], itertools.repeat(BLOCK_BYTES)
            )
            chunks = itertools.chain([first], itertools.takewhile(len, map(stream.read, sizes)))
            encoding = _marked_encoding(first) or self.encoding or "utf-8"
            if codecs.lookup(encoding).name == "utf-8":
                yield from chunks
            else:
                yield from (text.encode() for text in codecs.iterdecode(chunks, encoding))
        check_bgzf_end(self.path)

    def _as_utf8(self, data: bytes, offset: int) -> bytes:
        if (at := data.find(b"\0")) >= 0:
            cause = "it holds a NUL byte, so the file is damaged or is not text"
            raise self.error(offset, data.count(b"\n", 0, at), cause)
        if data.isascii():
            return data
        # Files that were joined with `cat` have marks in the middle too.
        data = data.replace(codecs.BOM_UTF8, b"")
        try:
            data.decode()
        except UnicodeDecodeError:
            return self._from_western(data.decode(errors="surrogateescape"), offset)
        return data

    def _from_western(self, text: str, offset: int) -> bytes:
        # Western words have an accent here and there; other scripts give whole runs of them.
        for run in re.finditer("[^\0-\x7f]+" if self.encoding else "[^\0-\x7f]{3,}", text):
            if (western := run[0].translate(_WESTERN)) != run[0]:
                cause = (
                    f"{shown(western)} is not UTF-8, and its encoding cannot be told; save the "
                    "file as UTF-8, or name the encoding, as in encoding='cp1251'"
                )
                raise self.error(offset, text.count("\n", 0, run.start()), cause)
        return text.translate(_WESTERN).encode()


def offset_of(lines: list[str], number: int) -> int:
    """Where line `number` (from 0) of a file's head starts."""
    return sum(len(line.encode()) + 1 for line in lines[:number])


def _marked_encoding(first: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if first.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of ASCII text is zero.
    even, odd = first[0:8:2], first[1:8:2]
    if odd == bytes(4) and all(even):
        return "utf-16-le"
    return "utf-16-be" if even == bytes(4) and all(odd) else None


def _unix_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn CRLF and CR into LF, and end the last line."""
    last = b"\n"
    for chunk in filter(None, chunks):
        split_crlf = last == b"\r" and chunk.startswith(b"\n")
        last = chunk[-1:]
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield chunk[1:] if split_crlf else chunk
    if last not in b"\r\n":
        yield b"\n"
