"""One message as segments and fields. Nothing here quotes what a message says."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from schemas.rejection import Rejection
from streams.hl7.charsets import decode

FIELD_NAME = re.compile(r"([A-Z][A-Z0-9]{2})-([1-9]\d{0,2})(?:\.([1-9]\d?))?(?:\.([1-9]\d?))?")
MAX_SEGMENTS = 5000
MAX_REPETITIONS_AND_ESCAPES = 20_000
"""Each takes time to parse, during which the other connections wait."""
_PADDING = " \t\r\n\0\x1a\ufeff"
_HEADER = re.compile(r"MSH([^\w\s])([^\w\s]{2,6}?)\1")
_NULL = '""'
_NONE = "\r"  # For a delimiter that is not declared: no field can contain it.


class Delimiters(NamedTuple):
    """The separators and the escape character that MSH-1 and MSH-2 declare."""

    field: str = "|"
    component: str = "^"
    repetition: str = "~"
    escape: str = "\\"
    subcomponent: str = "&"

    @property
    def by_letter(self) -> dict[str, str]:
        return dict(zip("FSRET", self, strict=True))

    def unescape(self, text: str) -> str:
        if self.escape not in text:
            return text
        mark = re.escape(self.escape)
        return re.sub(f"{mark}([FSRET]|X(?:[0-9A-Fa-f]{{2}})+){mark}", self._meaning, text)

    def _meaning(self, sequence: re.Match[str]) -> str:
        code = sequence[1]
        return self.by_letter.get(code) or decode(bytes.fromhex(code[1:]))[0]


class _FieldPath(NamedTuple):
    segment: str
    field: int
    component: int
    subcomponent: int


@cache
def _field_path(name: str) -> _FieldPath:
    parts = FIELD_NAME.fullmatch(name)
    assert parts is not None, name
    return _FieldPath(parts[1], int(parts[2]), int(parts[3] or 1), int(parts[4] or 1))


@dataclass(slots=True, eq=False, repr=False)
class Hl7Segment:
    """One line of a message, split into fields."""

    name: str
    fields: list[str]
    """Numbered as in the standard."""
    delimiters: Delimiters
    broken: bool = False
    """A line that is no segment follows, so some of its fields may be missing."""

    def values(self, name: str) -> list[str]:
        """At a place such as `SCH-11.4`: one for each repetition that has a value."""
        path, delimiters = _field_path(name), self.delimiters
        if path.segment != self.name or path.field >= len(self.fields):
            return []
        if not (field := self.fields[path.field]):
            return []
        found = []
        for repetition in field.split(delimiters.repetition):
            component = _nth(repetition, delimiters.component, path.component)
            text = _nth(component, delimiters.subcomponent, path.subcomponent)
            if (value := delimiters.unescape(text).strip(_PADDING)) and value != _NULL:
                found.append(value)
        return found


def _nth(text: str, delimiter: str, number: int) -> str:
    if number == 1:
        return text.partition(delimiter)[0]
    parts = text.split(delimiter, number)
    return parts[number - 1] if number <= len(parts) else ""


class FieldValue(NamedTuple):
    """A value found in a message, with the name of its field and the segment that holds it."""

    field: str
    value: str
    segment: Hl7Segment


@dataclass(frozen=True, slots=True, repr=False)
class Hl7Message:
    """A whole message, or the segments of one that bear on one exam."""

    segments: tuple[Hl7Segment, ...]
    codec: str = "utf-8"

    def find(self, fields: Iterable[str]) -> Iterator[FieldValue]:
        """Every value, by field and then by segment."""
        for field in fields:
            for segment in self.named(field[:3]):
                if segment.broken:
                    raise Rejection("invalid_hl7", f"{segment.name} is cut in two by a line end")
                yield from (FieldValue(field, value, segment) for value in segment.values(field))

    def first(self, fields: Iterable[str]) -> FieldValue | None:
        return next(self.find(fields), None)

    def header(self, field: str) -> str:
        return next(iter(self.segments[0].values(field)), "")

    def named(self, name: str) -> list[Hl7Segment]:
        return [segment for segment in self.segments if segment.name == name]

    def split_at(self, name: str) -> tuple[list[Hl7Segment], list[list[Hl7Segment]]]:
        """What comes before the first such segment, and the group that each one begins."""
        groups: list[list[Hl7Segment]] = [[]]
        for segment in self.segments:
            if segment.name == name:
                groups.append([])
            groups[-1].append(segment)
        return groups[0], groups[1:]


def parse(data: bytes) -> Hl7Message:
    """Raises `Rejection` if it is not HL7 v2."""
    text, codec = decode(data)
    text = text.strip(_PADDING)
    delimiters = _delimiters(text)
    if (
        text.count(delimiters.repetition) + text.count(delimiters.escape)
        > MAX_REPETITIONS_AND_ESCAPES
    ):
        raise Rejection(
            "too_large",
            f"the message has over {MAX_REPETITIONS_AND_ESCAPES:,} repetitions and escapes",
        )
    begins = rf"[A-Z][A-Z0-9]{{2}}(?:{re.escape(delimiters.field)}|[\r\n]|\Z)"
    # Where segments end as they should, a bare line feed may be part of a comment.
    ends = rf"\r|\n(?=[ \t]{{0,32}}{begins})" if "\r" in text else "\n"
    lines = re.split(ends, text, maxsplit=MAX_SEGMENTS)
    if len(lines) > MAX_SEGMENTS:
        raise Rejection("too_large", f"the message has over {MAX_SEGMENTS:,} segments")
    segments: list[Hl7Segment] = []
    for line in filter(None, (each.strip(_PADDING) for each in lines)):
        if re.match(begins, line):
            fields = line.split(delimiters.field)
            if fields[0] == "MSH":
                fields.insert(1, delimiters.field)  # The delimiter itself counts as MSH-1.
            segments.append(Hl7Segment(fields[0], fields, delimiters))
        else:
            segments[-1].broken = True
    return Hl7Message(tuple(segments), codec)


def _delimiters(text: str) -> Delimiters:
    if text.startswith(("FHS", "BHS")):
        raise Rejection("invalid_hl7", "this is a batch; send one message in each frame")
    if not text.startswith("MSH"):
        raise Rejection("invalid_hl7", "this is not HL7 v2: it does not begin with MSH")
    header = _HEADER.match(text)
    if header is None or header[1] in header[2] or set(header[0]) & set(_PADDING):
        raise Rejection("invalid_hl7", "MSH-1 and MSH-2 do not declare the delimiters")
    # Text that has been through a program's string literal has its backslash twice.
    declared = [*dict.fromkeys(header[2]), _NONE, _NONE, _NONE]
    return Delimiters(header[1], *declared[:4])
