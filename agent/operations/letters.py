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

_LINE_ENDS = re.compile(r"\s*[\r\n]\s*")


@dataclass(frozen=True)
class Choice:
    """What is left out does not narrow it."""

    facility: str | None = None
    reasons: Collection[str] = ()
    since: datetime | None = None

    def among(self, stored: Iterable[bytes]) -> Iterator[DeadLetter]:
        for record in stored:
            try:
                letter = DeadLetter.model_validate_json(record)
            except ValidationError:
                log.warning("skipped a record that is no dead letter")
                continue
            if self._fits(letter):
                yield letter

    def _fits(self, letter: DeadLetter) -> bool:
        return (
            (not self.reasons or letter.reason in self.reasons)
            and (self.since is None or letter.time >= self.since)
            and (self.facility is None or self.facility == _facility(letter))
        )


def payload_line(letter: DeadLetter) -> str:
    """On one line, to be edited and sent. JSON allows a line end only where a space will do."""
    return _LINE_ENDS.sub(" ", letter.payload or "").strip() or "null"


def without_repeats(letters: Iterable[DeadLetter]) -> list[DeadLetter]:
    """An event that failed again has several letters. The latest is given, in the first's place."""
    return list({_content(letter): letter for letter in letters}.values())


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
