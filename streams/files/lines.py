"""JSON Lines or bookings, from a file or a pipe."""

import logging
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from typing import cast

from streams.files.bookings.formats import holds_bookings
from streams.files.errors import FileMistakes
from streams.files.text import utf8_lines

log = logging.getLogger(__name__)

_CHUNK_BYTES = 65_536


class InputFile:
    """A file that is read once, since it may be a pipe. `-` is standard input.

    Reading raises `FileMistakes` if it cannot be done.
    """

    def __init__(self, path: str) -> None:
        self.name = source_name(path)
        self._chunks = _chunks(path)
        self._head = b""

    def holds_bookings(self) -> bool:
        return holds_bookings(self.name, self.head())

    def head(self) -> bytes:
        """It waits for no more than the start of the first event."""
        while b"{" not in self._head and len(self._head) < _CHUNK_BYTES:
            if not (chunk := next(self._chunks, b"")):
                break
            self._head += chunk
        return self._head

    def content(self, max_bytes: int) -> bytes:
        """All of it, or enough to show that it is longer than `max_bytes`."""
        content = bytearray(self._head)
        while len(content) <= max_bytes and (chunk := next(self._chunks, b"")):
            content += chunk
        return bytes(content)

    def lines(self, encoding: str | None = None) -> Iterator[tuple[int, bytes]]:
        """The number and UTF-8 text of each line that is not blank, as soon as it has come."""
        lines = utf8_lines(chain([self._head], self._chunks), self.name, encoding)
        for number, line in enumerate(lines, 1):
            text = line.decode(errors="replace").strip()
            if number == 1 and (text == "{" or text.startswith("[")):
                advice = "put each event on one line of its own"
                log.warning("%s: this is not JSON Lines: %s", self.name, advice)
            if text:
                yield number, line


def read_lines(source: str) -> Iterator[tuple[int, bytes]]:
    """For a reader that takes events alone."""
    file = InputFile(source)
    if file.holds_bookings():
        raise FileMistakes.one(file.name, "it is a spreadsheet; give the bookings as events")
    return file.lines()


def source_name(source: str) -> str:
    return "<stdin>" if source == "-" else source


def _chunks(source: str) -> Iterator[bytes]:
    if source == "-" and sys.stdin is None:
        raise FileMistakes.one(source_name(source), "cannot be read: it is closed")
    try:
        with nullcontext(sys.stdin.buffer) if source == "-" else Path(source).open("rb") as file:
            while chunk := cast(BufferedIOBase, file).read1(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise FileMistakes.unreadable(source_name(source), error) from None
