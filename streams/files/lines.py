"""JSON Lines, from a file or a pipe."""

import logging
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from streams.files.errors import FileMistakes
from streams.files.text import utf8_lines

log = logging.getLogger(__name__)

_CHUNK_BYTES = 65_536


def read_lines(source: str) -> Iterator[tuple[int, bytes]]:
    """The number and UTF-8 text of each line that is not blank. `-` is standard input.

    It never waits for more than the line in hand. Raises `FileMistakes` if it cannot be read.
    """
    name = source_name(source)
    for number, line in enumerate(utf8_lines(_chunks(source), name), 1):
        text = line.decode(errors="replace").strip()
        if number == 1 and (text == "{" or text.startswith("[")):
            log.warning("%s: this is not JSON Lines: put each event on one line of its own", name)
        if text:
            yield number, line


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
