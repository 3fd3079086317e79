"""Uploads a file of bookings."""

from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from streams.files.bookings.options import Hints
from streams.files.bookings.remarks import BadBookings, Remark
from streams.http_client.connection import Connection, Refused

_COUNTS = ("added", "changed", "unchanged")


class Uploaded(NamedTuple):
    counts: dict[str, int]
    notes: list[Remark]


def upload(
    connection: Connection, facility: str, content: bytes, hints: Hints, *, dry_run: bool
) -> Uploaded:
    """Raises `BadBookings` if the service refuses the file, or else `ClientError`."""
    given = hints._asdict() | {"dry_run": dry_run and "true"}
    query = urlencode({name: value for name, value in given.items() if value})
    path = f"/v1/facilities/{quote(facility, safe='')}/bookings?{query}"
    try:
        answer = connection.answer(path, "bookings", content)
    except Refused as refusal:
        if "rows" not in refusal.answer:
            raise
        rows = _remarks(refusal.answer["rows"])
        raise BadBookings(refusal.answer["error"], str(refusal), rows) from None
    return Uploaded({name: answer[name] for name in _COUNTS}, _remarks(answer["notes"]))


def _remarks(items: list[dict[str, Any]]) -> list[Remark]:
    return [Remark(item["row"], item["detail"]) for item in items]
