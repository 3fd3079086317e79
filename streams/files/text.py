"""The one place where a file's bytes become text."""

import codecs
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

log = logging.getLogger(__name__)

# Our formats begin with an ASCII character, so its zero bytes show a wide encoding. A mark alone
# is not trusted: two stray bytes at the start of a stream must not cost every line after them.
_WIDE_ENCODINGS = {
    "utf-32-le": re.compile(rb"\xff\xfe\0\0|[\t-~]\0\0\0"),
    "utf-32-be": re.compile(rb"\0\0\xfe\xff|\0\0\0[\t-~]"),
    "utf-16-le": re.compile(rb"(\xff\xfe|[\t-~]\0)[\t-~]\0|\xff\xfe\Z"),
    "utf-16-be": re.compile(rb"(\xfe\xff|\0[\t-~])\0[\t-~]|\xfe\xff\Z"),
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CHARACTER_SET = re.compile(r"cp\d|iso8859|mac-|koi8|gb|big5|euc|shift_jis|tis|ascii|utf-(8|16|32)")
_HEAD_BYTES = 4
_SHORT_LINE = re.compile(rb"[^\0]+[\r\n]")
_LINE_END = re.compile(rb"\r\n|\r|\n")
_DOS_END_OF_FILE = b"\x1a"
_NOT_ASCII = re.compile(r"[^\0-\x7f]+")
_WESTERN_RUN = re.compile(r".|(«\xa0)?[^\W\d_¹²³¼½¾]{0,2}(\xa0[»€°]?|[”\u2019…])?")


def known_encoding(name: str) -> str:
    """Python's name for a code page. Raises `ValueError` for anything else."""
    with suppress(LookupError, ValueError):
        codec = codecs.lookup("cp1252" if name.lower() == "ansi" else name).name
        # Python also has codecs that are no character sets, such as idna and unicode-escape.
        if _CHARACTER_SET.match(codec):
            return codec
    raise ValueError(f"{name[:40]!r} is not a known encoding, such as cp1250, cp932 or utf-8")


def decode(content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """A whole file, and whether Windows-1252 was assumed for want of an `encoding`.

    A file that shows itself to be Unicode is read as that. What cannot be decoded is left as lone
    surrogates, so that it spoils only the value that it is in.
    """
    marked = (codec for mark, codec in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    codec = next(marked, None) or _wide_encoding(content)
    if codec is None and _is_mostly_utf8(content):
        codec = "utf-8"
    text = content.decode(codec or encoding or "cp1252", "slotwise.spoil")
    return text.removeprefix("\ufeff").removesuffix("\x1a"), not (codec or encoding)


def _is_mostly_utf8(content: bytes) -> bool:
    """A code page forms a UTF-8 sequence only now and then, by chance."""
    if content.isascii():
        return True
    text = content.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") <= beyond_ascii


def _wide_encoding(head: bytes) -> str | None:
    return next((codec for codec, start in _WIDE_ENCODINGS.items() if start.match(head)), None)


def utf8_lines(chunks: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[bytes]:
    """Every line without its ending, as soon as its last chunk has come.

    `encoding` is the code page of lines that are not UTF-8. A line that no encoding explains is
    left as invalid UTF-8, for its reader to refuse.
    """
    head, rest = _head(iter(chunks))
    wide = _wide_encoding(head)
    stream = chain([head], rest)
    may_guess = not (wide or head.startswith(codecs.BOM_UTF8))
    warned = False
    for number, raw in enumerate(_split(_to_utf8(stream, wide) if wide else stream), 1):
        # Files that were joined together have their marks in the middle.
        line = raw.removeprefix(codecs.BOM_UTF8).removesuffix(_DOS_END_OF_FILE)
        if may_guess and encoding:
            line = _from_code_page(line, encoding)
        elif may_guess and (guess := _from_windows_1252(line)):
            if not warned:
                log.warning("%s:%d: this is not UTF-8; reading it as Windows-1252", name, number)
            line, warned = guess, True
        yield line


def _head(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough to tell the encoding by, without waiting for more than a line."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD_BYTES or _SHORT_LINE.match(head):
            break
    return head, chunks


def _to_utf8(chunks: Iterable[bytes], codec: str) -> Iterator[bytes]:
    """From a wide encoding to UTF-8."""
    decoder = codecs.getincrementaldecoder(codec)(errors="slotwise.spoil")
    for chunk in chunks:
        yield decoder.decode(chunk).encode(errors="surrogateescape")
    yield decoder.decode(b"", final=True).encode(errors="surrogateescape")


def _mark_undecodable(error: UnicodeError) -> tuple[str, int]:
    """Leaves a byte that UTF-8 never has, so that a damaged id is refused and not altered."""
    assert isinstance(error, UnicodeDecodeError)
    return "\udcff", error.end


codecs.register_error("slotwise.spoil", _mark_undecodable)


def _split(chunks: Iterable[bytes]) -> Iterator[bytes]:
    line, after_return = bytearray(), False
    for chunk in filter(None, chunks):
        *ends, unfinished = _LINE_END.split(chunk.removeprefix(b"\n") if after_return else chunk)
        after_return = chunk.endswith(b"\r")
        for end in ends:
            yield bytes(line + end)
            line.clear()
        line += unfinished
    if line:
        yield bytes(line)


def _from_code_page(line: bytes, encoding: str) -> bytes:
    for codec in ("utf-8", encoding):
        with suppress(UnicodeError):
            return line.decode(codec).encode()
    return line


def _from_windows_1252(line: bytes) -> bytes | None:
    """None for a line that is UTF-8, if only mostly, or does not read as Western text."""
    if _is_mostly_utf8(line):
        return None
    try:
        text = line.decode("cp1252")
    except UnicodeDecodeError:
        return None
    # Other scripts decode too, but as long runs of accents and signs.
    is_western = all(map(_WESTERN_RUN.fullmatch, _NOT_ASCII.findall(text)))
    return text.encode() if is_western else None
