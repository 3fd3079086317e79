"""The messages in a file, as an editor, an interface engine or a packet capture saved them."""

import codecs
import re
from collections.abc import Iterator

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_FILE_STARTS = ("\ufeff", "MSH", "FHS", "BHS", "\x0bMSH")
_LINE = re.compile(rb"[^\r\n\x1c]*(?:\r\n|[\r\n\x1c]|\Z)")
_PADDING = b" \t\r\n\0\x0b\x1a\x1c"
_HEADER = re.compile(rb"MSH[^\w\s]")
_BATCH_ENVELOPE = re.compile(rb"(FHS|BHS|BTS|FTS)(\W|\Z)|#")


def is_hl7(head: bytes) -> bool:
    """By the first few dozen bytes of a file."""
    return bool(re.match(rb"(MSH|FHS|BHS)[^\w\s]", _stripped(_to_utf8(head))))


def split_messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each with the number of its first line. Text before the first counts as a message."""
    first, lines = 0, list[bytes]()
    number = 1
    for line in _LINE.findall(_to_utf8(data)):
        text = _stripped(line)
        if lines and _HEADER.match(text):
            yield first, b"".join(lines)
            lines = []
        if text and not _BATCH_ENVELOPE.match(text):
            first = first if lines else number
            ending = line[len(line.rstrip(b"\r\n")) :]
            lines.append(text + ending)
        if not line.endswith(b"\x1c"):
            number += 1
    if lines:
        yield first, b"".join(lines)


def _stripped(line: bytes) -> bytes:
    return line.lstrip(_PADDING).removeprefix(codecs.BOM_UTF8).strip(_PADDING)


def _to_utf8(data: bytes) -> bytes:
    for codec in _WIDE:
        if data.startswith(tuple(word.encode(codec) for word in _FILE_STARTS)):
            return data.decode(codec, errors="replace").encode()
    return data
