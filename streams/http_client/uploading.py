"""Uploads a file of bookings."""

from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import ReadOptions
from streams.http_client.connection import ErrorResponse, ServiceClient

_COUNTS = ("added", "changed", "unchanged")


class UploadResult(NamedTuple):
    """How many bookings an upload added, changed and left unchanged, and the service's notes."""

    counts: dict[str, int]
    notes: list[Remark]


def upload(
    connection: ServiceClient, facility: str, content: bytes, hints: ReadOptions, *, dry_run: bool
) -> UploadResult:
    """Raises `BadBookings` if the service refuses the file, or else `ClientError`."""
    given = hints._asdict() | {"dry_run": dry_run and "true"}
    query = urlencode({name: value for name, value in given.items() if value})
    path = f"/v1/facilities/{quote(facility, safe='')}/bookings?{query}"
    try:
        answer = connection.answer(path, "bookings", content)
    except ErrorResponse as error:
        if "rows" not in error.answer:
            raise
        rows = _remarks(error.answer["rows"])
        raise BadBookings(error.answer["error"], str(error), rows) from None
    return UploadResult({name: answer[name] for name in _COUNTS}, _remarks(answer["notes"]))


def _remarks(items: list[dict[str, Any]]) -> list[Remark]:
    return [Remark(item["row"], item["detail"]) for item in items]
