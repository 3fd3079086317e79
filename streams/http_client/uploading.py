"""Uploads a file of bookings."""

from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from streams.files.bookings.columns import ColumnUse
from streams.files.bookings.errors import BadBookings, Remark
from streams.files.bookings.options import ReadOptions
from streams.http_client.connection import ErrorResponse, ServiceClient


class UploadResult(NamedTuple):
    """How many rows of an upload had each effect, and what the service said of the file."""

    counts: dict[str, int]
    notes: list[Remark]
    columns: ColumnUse | None = None
    """None from a service that is too old to say."""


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
    return UploadResult(_counts(answer), _remarks(answer["notes"]), _columns(answer))


def _counts(answer: dict[str, Any]) -> dict[str, int]:
    cancelled, left_out = answer.get("cancelled", 0), answer.get("left_out", 0)
    return {
        "added": answer["added"],
        "changed": answer["changed"] - cancelled,
        "cancelled": cancelled,
        "unchanged": answer["unchanged"] - left_out,
        "left out": left_out,
    }


def _columns(answer: dict[str, Any]) -> ColumnUse | None:
    if "columns_read" not in answer:
        return None
    read = {each["header"]: each["column"] for each in answer["columns_read"]}
    return ColumnUse(read, answer["columns_ignored"])


def _remarks(items: list[dict[str, Any]]) -> list[Remark]:
    return [Remark(item["row"], item["detail"]) for item in items]
