"""What a report is asked for. Light to import, since `--help` shows the choices."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from schemas.timestamps import read_date

MAX_DAYS = 731
ON_TIME_MINUTES, MAX_ON_TIME_MINUTES = 15, 240


class BadQuestion(ValueError):
    """No report can answer this. The message says why."""


class CsvTable(StrEnum):
    """What the rows of a CSV file are."""

    CASES = "cases"
    STEPS = "steps"
    DAYS = "days"
    PROCEDURES = "procedures"
    RESOURCES = "resources"
    TRACERS = "tracers"
    LENGTHS = "lengths"
    SUMMARY = "summary"


@dataclass(frozen=True)
class Period:
    """The local dates from `first` to `last`, both included. Raises `BadQuestion`."""

    first: date
    last: date

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise BadQuestion(f"the range ends on {self.last}, before it begins on {self.first}")
        if self.days > MAX_DAYS:
            raise BadQuestion(f"a report covers at most {MAX_DAYS} days, not {self.days:,}")

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last


@dataclass(frozen=True)
class Question:
    """Which report is wanted, and by whom."""

    facility: str
    period: Period
    on_time_minutes: int = ON_TIME_MINUTES
    for_operator: bool = False
    """Only an operator is told who sent each event."""


def date_named(name: str, text: str | None) -> date:
    """`name` is the option or the parameter that gave it. Raises `BadQuestion`."""
    if text is None:
        raise BadQuestion(f"{name} is missing: give a date, such as 2026-12-25")
    try:
        return read_date(text)
    except ValueError as error:
        raise BadQuestion(f"{name} {error}") from None
