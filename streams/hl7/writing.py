"""The messages that Slotwise writes: acknowledgements, and SIU^S13 for a moved start."""

import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from schemas.rejection import Rejection
from streams.hl7.message import Delimiters, Hl7Message
from streams.hl7.settings import Hl7Settings
from streams.hl7.times import write_time

APPLICATION = "SLOTWISE"
_VERSION = "2.5.1"
_MAX_TEXT_LENGTH = 400
_ESCAPES = {ord(mark): f"\\{letter}\\" for letter, mark in Delimiters().by_letter.items()}
_ESCAPES |= {control: f"\\X{control:02X}\\" for control in range(0x20)}

# With their codes in HL7's table 0357. The other reasons are about content, and get AE.
_REJECTS = {
    "invalid_hl7": 100,
    "invalid_frame": 100,
    "unsupported_message": 200,
    "too_large": 207,
    "unavailable": 207,
    "internal_error": 207,
}
_ERRORS = {"no_order": 100, "invalid_time": 102} | dict.fromkeys(
    ("no_case_id", "no_procedure", "no_start"), 101
)
_TABLE_VALUE_NOT_FOUND, _OTHER_ERROR = 103, 207

_Field = str | tuple[str, ...]


class RescheduleNotice(NamedTuple):
    """What an SIU^S13 tells the RIS: a case's new start and end."""

    control_id: str
    facility: str
    time: datetime
    case: str
    code: str
    start: datetime
    end: datetime


def is_application_error(rejection: Rejection) -> bool:
    return rejection.reason not in _REJECTS


def acknowledgement(message: Hl7Message | None, outcome: Rejection | str) -> bytes:
    """An ACK: AE or AR for a rejection, or AA with the given text.

    `message` is None if it could not be parsed.
    """

    def received(field: str, parts: int = 1) -> tuple[str, ...]:
        names = (f"{field}.{number + 1}" for number in range(parts))
        return tuple(message.header(name)[:200] if message else "" for name in names)

    header: dict[int, _Field] = {
        4: received("MSH-6", 3),
        5: received("MSH-3", 3),
        6: received("MSH-4", 3),
        7: write_time(datetime.now(UTC)),
        9: ("ACK", received("MSH-9", 2)[1], "ACK"),
        10: secrets.token_hex(10),
        11: received("MSH-11")[0] or "P",
        12: received("MSH-12")[0] or _VERSION,
    }
    text = str(outcome)[:_MAX_TEXT_LENGTH]
    code = "AA" if isinstance(outcome, str) else "AE" if is_application_error(outcome) else "AR"
    segments = [_header(header), _segment("MSA", {1: code, 2: received("MSH-10"), 3: text})]
    if isinstance(outcome, Rejection):
        error = (str(_error_code(outcome.reason)), "", "HL70357")
        segments.append(_segment("ERR", {3: error, 4: "E", 5: outcome.reason, 8: text}))
    return "".join(segments).encode(message.codec if message else "ascii", errors="replace")


def _error_code(reason: str) -> int:
    default = _TABLE_VALUE_NOT_FOUND if reason.startswith("unknown_") else _OTHER_ERROR
    return (_REJECTS | _ERRORS).get(reason, default)


def reschedule_message(notice: RescheduleNotice, settings: Hl7Settings) -> bytes:
    """An SIU^S13. It has no PID, since Slotwise knows no patient."""
    start, end = write_time(notice.start), write_time(notice.end)
    minutes = str(round((notice.end - notice.start).total_seconds() / 60))
    header: dict[int, _Field] = {
        4: notice.facility,
        5: tuple(settings.ris_application.split("^")),
        6: tuple(settings.ris_facility.split("^")),
        7: write_time(notice.time),
        9: ("SIU", "S13", "SIU_S12"),
        10: notice.control_id,
        11: "P",
        12: _VERSION,
        18: "UNICODE UTF-8",
    }
    schedule: dict[int, _Field] = {
        2: notice.case,
        6: ("REPLANNED", "The plan moved this start", "L"),
        9: minutes,
        10: "min",
        11: ("", "", "", start, end),
        16: APPLICATION,
        20: APPLICATION,
        25: "Booked",
    }
    segments = (
        _header(header),
        _segment("SCH", schedule),
        _segment("TQ1", {1: "1", 7: start, 8: end}),
        _segment("RGS", {1: "1", 2: "U"}),
        _segment("AIS", {1: "1", 2: "U", 3: notice.code, 4: start, 7: minutes, 8: "min"}),
    )
    return "".join(segments).encode()


def _header(fields: Mapping[int, _Field]) -> str:
    after_delimiters = {number - 2: value for number, value in fields.items()}
    return _segment("MSH|^~\\&", {1: APPLICATION} | after_delimiters)


def _segment(name: str, fields: Mapping[int, _Field]) -> str:
    texts = (_field(fields.get(number, "")) for number in range(1, max(fields) + 1))
    return "|".join((name, *texts)).rstrip("|") + "\r"


def _field(value: _Field) -> str:
    parts = (value,) if isinstance(value, str) else value
    return "^".join(part.translate(_ESCAPES) for part in parts).rstrip("^")
