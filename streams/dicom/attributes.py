"""Reading single attributes, which may be missing, empty or not of their declared type."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from hashlib import blake2b

from pydicom.dataset import Dataset
from pydicom.multival import MultiValue
from pydicom.sequence import Sequence as Items

from schemas.rejection import Rejection
from streams.identity import spells_name
from streams.placeholders import is_placeholder

_MOMENT = re.compile(
    r"(\d{4})(\d\d)(\d\d)(\d\d)(?:(\d\d)(?:(\d\d)(?:\.\d*)?)?)?([+-]\d\d[0-5]\d)?", re.ASCII
)
_OFFSET = re.compile(r"([+-])([01]\d)([0-5]\d)", re.ASCII)
_IDENTIFYING = ("PatientID", "PatientName", "PatientBirthDate", "OtherPatientIDs")
_YEARS = range(1971, 3000)


def text(data: Dataset, keyword: str) -> str:
    value = data.get(keyword)
    if isinstance(value, MultiValue):
        value = value[0] if value else None
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    return "" if value is None else str(value).strip(" \0")


def number(data: Dataset, keyword: str) -> float | None:
    """None unless it is above 0: scanners write 0 for what they do not know."""
    try:
        value = float(text(data, keyword) or 0)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise Rejection("invalid_attribute", f"{keyword} is not a number of 0 or more")
    return value or None


def items(data: Dataset, keyword: str) -> Sequence[Dataset]:
    value = data.get(keyword)
    return list(value) if isinstance(value, Items) else ()


def moment(data: Dataset, stem: str, zone: tzinfo | None) -> datetime | None:
    """From the attributes `stem`Date and `stem`Time. It is local if `zone` is None."""
    day, clock = text(data, f"{stem}Date"), text(data, f"{stem}Time")
    return read_moment(day.replace(".", "") + clock, f"{stem}Time", zone) if day and clock else None


def read_moment(value: str, keyword: str, zone: tzinfo | None) -> datetime:
    parts = _MOMENT.fullmatch(value.replace(":", ""))  # Old scanners write 09:14:00.
    if parts and int(parts[1]) in _YEARS:
        year, month, day, hour, minute, second = (int(part or 0) for part in parts.groups()[:6])
        zone = _zone(parts[7] or "") or zone
        try:
            return datetime(year, month, day, hour, minute, 59 if second == 60 else second, 0, zone)
        except ValueError:
            pass
    raise Rejection("invalid_attribute", f"{keyword} or its date is not valid")


def zone_of(data: Dataset) -> tzinfo | None:
    return _zone(text(data, "TimezoneOffsetFromUTC"))


def _zone(value: str) -> tzinfo | None:
    if not (parts := _OFFSET.fullmatch(value)):
        return None
    size = timedelta(hours=int(parts[2]), minutes=int(parts[3]))
    return timezone(-size if parts[1] == "-" else size)


def exam_id(item: Dataset, keyword: str, whole: Dataset) -> str:
    """The id in an attribute. Empty if it is a placeholder or identifies the patient.

    Staff type such values in when an exam has no order.
    """
    value = text(item, keyword)
    private = {text(whole, each).casefold() for each in _IDENTIFYING}
    named = value.casefold() in private or spells_name(value, [text(whole, "PatientName")])
    return "" if named or is_placeholder(value) else value


def uid_digest(*words: str) -> str:
    """A hash to use in place of a UID, since some scanners build UIDs from the patient's number."""
    return blake2b("\n".join(words).encode(errors="replace"), digest_size=10).hexdigest()
