"""What the headers and words in a department's own files of bookings mean."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import Field, field_validator

from schemas.mistakes import Mistake, shown, unknown
from schemas.section import Section
from schemas.values import Id, Priority

Column = Literal[
    "case",
    "procedure",
    "appointment",
    "date",
    "time",
    "priority",
    "weight_kg",
    "status",
    "scanner",
    "duration",
    "only_resources",
    "never_resources",
    "step_minutes",
    "finish_by",
    "patient_key",
    "board_note",
]
BookingStatus = Literal["booked", "arrived", "started", "done", "cancelled", "no_show"]
_MAX_WORDS = 1000


def spelling(text: str) -> str:
    """The same for words that differ only in spaces, signs and letter case."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]", "", folded) or folded.strip()


class BookingColumns(Section):
    """Each maps what a file says to what it means, and comes before the built-in names."""

    headers: dict[Id, Literal[Column, "ignore"]] = Field(
        default_factory=dict, max_length=_MAX_WORDS
    )
    statuses: dict[Id, BookingStatus] = Field(default_factory=dict, max_length=_MAX_WORDS)
    priorities: dict[Id, Priority] = Field(default_factory=dict, max_length=_MAX_WORDS)
    resources: dict[Id, Id] = Field(default_factory=dict, max_length=_MAX_WORDS)
    """For the booked scanner and for restrictions."""

    @field_validator("*")
    @classmethod
    def _each_has_one_meaning(cls, meanings: dict[str, str]) -> dict[str, str]:
        firsts: dict[str, str] = {}
        for word, meaning in meanings.items():
            if not spelling(word):
                raise ValueError("a name must not be blank")
            first = firsts.setdefault(spelling(word), word)
            if meanings[first] != meaning:
                raise ValueError(
                    f"{shown(first)} and {shown(word)} differ only in spaces, signs or letter "
                    "case, so they must mean the same"
                )
        return meanings

    def unknown_resources(self, known: Collection[str]) -> Iterator[Mistake]:
        for word, name in self.resources.items():
            if name not in known:
                path = ("booking_columns", "resources", word)
                yield Mistake(path, unknown("resource", name, known))
