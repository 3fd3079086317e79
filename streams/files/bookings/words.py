"""The words for a status, a priority and a resource. Each method raises `ValueError`."""

import re
from collections.abc import Mapping
from typing import TypeVar

from schemas.facility import Facility
from schemas.facility.booking_columns import BookingColumns, BookingStatus, spelling
from schemas.mistakes import shown
from schemas.values import Priority
from streams.files.bookings.cells import readable

# Words with two meanings are left out: `waiting` (list or room), `IP`, `rescheduled`, `high`.
_STATUSES: dict[BookingStatus, str] = {
    "booked": "booked scheduled sched sc confirmed planned ordered active new open pending",
    "arrived": "arrived patientarrived checkedin here",
    "started": "started examstarted inprogress begun examining",
    "done": "done complete completed examcomplete examcompleted cm performed finished ended "
    "dictated reported preliminary final finalized finalised",
    "cancelled": "cancelled canceled cancel canc cx cxl ca discontinued deleted void voided "
    "patientcancelled patientcanceled enteredinerror",
    "no_show": "noshow noshowed ns dna didnotattend didnotarrive didnotshow fta failedtoattend",
}
_PRIORITIES: dict[Priority, str] = {
    "routine": "routine r normal elective standard",
    "urgent": "urgent asap a",
    "emergency": "emergency emergent stat s",
}
_CANCELLED = re.compile(r"cancell?ed\b", re.I)
_BETWEEN = re.compile(r"[,;|/+&\r\n]|\s(?:or|and)\s", re.I)
_MAX_RESOURCES = 64
_MAX_LISTED = 8
_FREE_TEXT = re.compile(r"(\d\W?){5}|[,@]|(\S\s+){3}|.{31}", re.S)
_Meaning = TypeVar("_Meaning", bound=str)


def quoted(cell: str) -> str:
    """A cell for a note, unless it may be a remark with a name or a number in it."""
    return "its text" if _FREE_TEXT.search(cell) else shown(cell)


class Vocabulary:
    """The facility's own words, and then the usual ones."""

    def __init__(self, facility: Facility, mapped: BookingColumns) -> None:
        self._statuses = _by_spelling(_STATUSES, mapped.statuses)
        self._priorities = _by_spelling(_PRIORITIES, mapped.priorities)
        self._ids = facility.resources_by_id
        self._resources: dict[str, set[str]] = {}
        for each in facility.resources:
            for name in filter(None, (each.id, each.ae_title)):
                self._resources.setdefault(spelling(name), set()).add(each.id)
        self._resources |= {spelling(word): {name} for word, name in mapped.resources.items()}
        self._exact = {name: name for name in self._ids} | mapped.resources
        listed = f" ({', '.join(self._ids)})" if len(self._ids) <= _MAX_LISTED else ""
        self._not_known = f"not a resource of {facility.id}{listed}"

    def status(self, cell: str) -> BookingStatus:
        if status := self._statuses.get(spelling(readable(cell))):
            return status
        if _CANCELLED.match(cell):  # Cancelled by patient
            return "cancelled"
        raise ValueError(f"{quoted(cell)} is not a known status")

    def priority(self, cell: str) -> Priority:
        if priority := self._priorities.get(spelling(readable(cell))):
            return priority
        raise ValueError(f"must be routine, urgent or emergency, not {quoted(cell)}")

    def resources(self, cell: str) -> tuple[str, ...]:
        """One, or a list."""
        if whole := self._resource(readable(cell)):
            return (whole,)
        names: list[str] = []
        for part in filter(None, (each.strip(" \t[]\"'") for each in _BETWEEN.split(cell))):
            for word in [part] if self._resource(part) else part.split():
                if not (name := self._resource(word)):
                    # Part of a list is quoted only if the rest has shown it to be a list.
                    raise ValueError(f"{quoted(part if names else cell)} is {self._not_known}")
                names.append(name)
        if not 0 < len(set(names)) <= _MAX_RESOURCES:
            raise ValueError(f"must name from 1 to {_MAX_RESOURCES} resources")
        return tuple(dict.fromkeys(names))

    def _resource(self, name: str) -> str | None:
        found = self._resources.get(spelling(name), set())
        return self._exact.get(name) or (min(found) if len(found) == 1 else None)


def _by_spelling(usual: Mapping[_Meaning, str], own: Mapping[str, _Meaning]) -> dict[str, _Meaning]:
    meanings = {word: meaning for meaning, words in usual.items() for word in words.split()}
    return meanings | {spelling(word): meaning for word, meaning in own.items()}
