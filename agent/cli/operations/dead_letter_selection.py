"""Choosing dead letters, and getting their events back."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from pydantic import ValidationError

from schemas.parsing import parse_event, parse_json
from schemas.rejection import DeadLetter, Rejection

log = logging.getLogger(__name__)

_LINE_ENDS = re.compile(r"[\r\n]+")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class DeadLetterFilter:
    """Selects dead letters by facility, reason and time. A field left out matches them all."""

    facility: str | None = None
    reasons: Collection[str] = ()
    since: datetime | None = None

    def select(self, stored: Iterable[bytes]) -> Iterator[DeadLetter]:
        for record in stored:
            try:
                letter = DeadLetter.model_validate_json(record)
            except ValidationError:
                log.warning("skipped a record that is no dead letter")
                continue
            if self._matches(letter):
                yield letter

    def _matches(self, letter: DeadLetter) -> bool:
        return (
            (not self.reasons or letter.reason in self.reasons)
            and (self.since is None or letter.time >= self.since)
            and (self.facility is None or self.facility == _facility(letter))
        )


def payload_line(letter: DeadLetter) -> str:
    """On one line, to be edited and sent. JSON allows a line end only where a space will do."""
    lines = (line.strip(" \t") for line in _LINE_ENDS.split(letter.payload or ""))
    return _escape_controls(" ".join(filter(None, lines))) or "null"


def _escape_controls(text: str) -> str:
    """As JSON spells them, so that a sender's text cannot steer the operator's terminal."""
    return _CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def with_events(letters: Iterable[DeadLetter]) -> list[DeadLetter]:
    """One letter for each event. A repeated event has its latest letter, at its first place."""
    by_content, empty = {}, 0
    for letter in letters:
        if letter.payload:
            by_content[_content(letter)] = letter
        else:
            empty += 1
    if empty:
        log.warning(
            "left out %d with no payload, as from HL7 or DICOM: their senders must repeat them",
            empty,
        )
    return list(by_content.values())


def why_not_sendable(letter: DeadLetter) -> str | None:
    """What would be refused whatever the facility and the floor, and so needs an edit."""
    try:
        parse_event(letter.payload)
    except Rejection as rejection:
        if letter.reason == "too_large" or (
            rejection.reason == "invalid_json" and letter.reason != "invalid_json"
        ):
            return "the letter does not hold the whole event: ask its sender for it"
        return f"it needs an edit: {rejection.detail}"
    return None


def _content(letter: DeadLetter) -> str:
    """The same for an event as it came and as it was stored, which drops nulls and spaces."""
    try:
        return parse_event(letter.payload).model_dump_json()
    except Rejection:
        return payload_line(letter)


def _facility(letter: DeadLetter) -> str | None:
    try:
        data = parse_json(letter.payload)
    except Rejection:
        return None
    return str(data["facility"]) if isinstance(data, dict) and "facility" in data else None
