"""Keeps out what identifies a patient, even where a sender puts it in a field that is read."""

import re
from collections.abc import Mapping, Sequence

from streams.hl7.message import Hl7Message
from streams.identity import MIN_ID_LENGTH, spells_name

_NAMES = ("PID-5.1", "PID-5.2", "PID-5.3", "PID-6", "PID-9")
_IDENTIFYING = {
    "PID": (
        *("PID-2", "PID-3", "PID-4", "PID-19"),  # Record and social security numbers.
        "PID-7",  # Birth.
        *_NAMES,
    ),
    "MRG": ("MRG-1",),
}
_VISIT_NUMBERS = {"PID": ("PID-18",), "PV1": ("PV1-19",)}
"""Never quoted. Some systems give the appointment the same number, so it may be a case's id."""
_LIKE_A_CODE = re.compile(r"[\w.:/+-]{1,40}")


class PatientIdentifiers:
    """The names and numbers of a message's patient, used to keep them out of events and logs."""

    def __init__(self, message: Hl7Message) -> None:
        self._identifying = _values(message, _IDENTIFYING)
        self._names = _values(message, {"PID": _NAMES})
        self._words = self._identifying | _values(message, _VISIT_NUMBERS)

    def is_named_by(self, value: str) -> bool:
        same = len(value) >= MIN_ID_LENGTH and value.casefold() in self._identifying
        return same or spells_name(value, self._names)

    def quote(self, value: str) -> str:
        """For an answer or a log. With one delimiter too few, any field may hold a name."""
        if not _LIKE_A_CODE.fullmatch(value):
            return "(not shown)"
        folded = value.casefold()
        private = any(word in folded for word in self._words if len(word) > 2)
        return "(not shown)" if private or folded in self._words else repr(value)


def _values(message: Hl7Message, fields: Mapping[str, Sequence[str]]) -> set[str]:
    return {
        value.casefold()
        for segment in message.segments
        for field in fields.get(segment.name, ())
        for value in segment.values(field)
    }
