"""The messages in a file, as an editor, an interface engine or a packet capture saved them."""

import codecs
import re
from collections.abc import Iterator

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_FIRST_WORDS = ("\ufeff", "MSH", "FHS", "BHS", "\x0bMSH")
_LINE = re.compile(rb"[^\r\n\x1c]*(?:\r\n|[\r\n\x1c]|\Z)")
_PADDING = b" \t\r\n\0\x0b\x1a\x1c"
_HEADER = re.compile(rb"MSH[^\w\s]")
_WRAPPING = re.compile(rb"(FHS|BHS|BTS|FTS)(\W|\Z)|#")


def is_hl7(head: bytes) -> bool:
    """By the first few dozen bytes of a file."""
    return bool(re.match(rb"(MSH|FHS|BHS)[^\w\s]", _bare(_narrowed(head))))


def split_messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each with the number of its first line. Text before the first counts as a message."""
    first, lines = 0, list[bytes]()
    number = 1
    for line in _LINE.findall(_narrowed(data)):
        text = _bare(line)
        if lines and _HEADER.match(text):
            yield first, b"".join(lines)
            lines = []
        if text and not _WRAPPING.match(text):
            first = first if lines else number
            ending = line[len(line.rstrip(b"\r\n")) :]
            lines.append(text + ending)
        number += not line.endswith(b"\x1c")
    if lines:
        yield first, b"".join(lines)


def _bare(line: bytes) -> bytes:
    return line.lstrip(_PADDING).removeprefix(codecs.BOM_UTF8).strip(_PADDING)


def _narrowed(data: bytes) -> bytes:
    for codec in _WIDE:
        if data.startswith(tuple(word.encode(codec) for word in _FIRST_WORDS)):
            return data.decode(codec, errors="replace").encode()
    return data
