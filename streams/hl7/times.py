"""HL7's timestamps."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from schemas.rejection import Rejection

_OFFSET = r" ?(Z|[+-]\d\d:?[0-5]\d)?"
_FRACTION = r"(?:[.,]\d+)?"
_FORMS = (
    re.compile(
        rf"(\d{{4}})(\d\d)(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d){_FRACTION})?)?)?{_OFFSET}", re.A
    ),
    # Not HL7, but it is met, and can mean only one thing.
    re.compile(
        rf"(\d{{4}})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d){_FRACTION})?)?{_OFFSET}", re.A
    ),
)


def read_time(text: str, field: str) -> datetime | date:
    """A date if it has no time of day. One with no offset stays local."""
    parts = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if parts is None:
        raise Rejection("invalid_time", f"{field} is not a time such as 202603020914+0100")
    year, month, day, hour, minute, second = (int(part or 0) for part in parts.groups()[:6])
    try:
        zone = _zone(parts[7]) if parts[7] else None
        moment = datetime(year, month, day, hour, minute, 59 if second == 60 else second, 0, zone)
    except ValueError:
        raise Rejection("invalid_time", f"{field} is a time that does not exist") from None
    return moment if parts[4] else moment.date()


def _zone(text: str) -> tzinfo:
    if text == "Z":
        return UTC
    size = timedelta(hours=int(text[1:3]), minutes=int(text[-2:]))
    return timezone(-size if text[0] == "-" else size)


def write_time(moment: datetime) -> str:
    return moment.strftime("%Y%m%d%H%M%S%z")
