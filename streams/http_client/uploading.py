"""Uploads a file of bookings, or of past exams."""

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
    answer = _post(connection, facility, "bookings", "bookings", content, hints, dry_run)
    return UploadResult(_counts(answer), _remarks(answer["notes"]), _columns(answer))


def upload_past_exams(
    connection: ServiceClient, facility: str, content: bytes, hints: ReadOptions, *, dry_run: bool
) -> UploadResult:
    """It raises what `upload` does."""
    answer = _post(connection, facility, "past-exams", "exams", content, hints, dry_run)
    counts = past_exam_counts(answer["exams"], answer["added"], answer["left_out"])
    return UploadResult(counts, _remarks(answer["notes"]), _columns(answer))


def past_exam_counts(rows: int, added: int, left_out: int) -> dict[str, int]:
    rest = rows - added - left_out
    return {"learned": added, "known already or older than those kept": rest, "left out": left_out}


def _post(
    connection: ServiceClient,
    facility: str,
    route: str,
    key: str,
    content: bytes,
    hints: ReadOptions,
    dry_run: bool,
) -> dict[str, Any]:
    given = hints._asdict() | {"dry_run": dry_run and "true"}
    query = urlencode({name: value for name, value in given.items() if value})
    path = f"/v1/facilities/{quote(facility, safe='')}/{route}?{query}"
    try:
        return connection.answer(path, key, content)
    except ErrorResponse as error:
        if "rows" not in error.answer:
            raise
        rows = _remarks(error.answer["rows"])
        raise BadBookings(error.answer["error"], str(error), rows) from None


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
