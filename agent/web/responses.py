"""The JSON bodies that routes build. The OpenAPI document is generated from these same models.

Plans and previews have theirs in `schemas`. Docstrings here are published as descriptions.
"""

from collections.abc import Mapping
from typing import Literal

from aiohttp import web
from pydantic import BaseModel, ConfigDict, NonNegativeInt

from agent.service.intake import IntakeStatus


class JsonBody(BaseModel):
    """The base of each body. An optional field defaults to None, and is then left out."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    def response(self, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
        body = self.model_dump(exclude_defaults=True)
        return web.json_response(body, status=status, headers=headers)


class EventResult(JsonBody):
    """What became of one event."""

    id: str | None
    status: IntakeStatus
    """`queued` is durable, with an outcome not yet known."""
    reason: str | None = None
    """A short code for why it was rejected."""
    detail: str | None = None


class EventResults(JsonBody):
    """What became of the events of one request."""

    results: list[EventResult]
    """One for each event, in order."""


class RowNote(JsonBody):
    """A remark on one row of a file of bookings, or on the whole file if `row` is null."""

    row: int | None
    detail: str


class ErrorBody(JsonBody):
    """Why a request was refused or failed."""

    error: str
    """A short code."""
    detail: str
    """For a person."""
    results: list[EventResult] | None = None
    """Where events were at fault."""
    rows: list[RowNote] | None = None
    """Where rows of a file were at fault."""


class FacilityEntry(JsonBody):
    """One facility, and where to get its plan."""

    id: str
    version: int | None
    """Null until there is a plan."""
    plan: str
    """The path of its latest plan."""


class FacilityList(JsonBody):
    """The facilities that the service was started with."""

    facilities: list[FacilityEntry]


class ColumnRead(JsonBody):
    """A column of a file of bookings that was read."""

    header: str
    """As the file has it."""
    column: str
    """What it was read as."""


class ImportSummary(JsonBody):
    """What a file of bookings changed, or would change in a dry run."""

    facility: str
    dry_run: bool
    bookings: NonNegativeInt
    """The sum of `added`, `changed` and `unchanged`."""
    added: NonNegativeInt
    changed: NonNegativeInt
    unchanged: NonNegativeInt
    notes: list[RowNote]
    cancelled: NonNegativeInt
    """Of `changed`, the cases that a cancelled or no-show row took out of the plan."""
    left_out: NonNegativeInt
    """Of `unchanged`, the rows that book nothing, being cancelled, a no-show or done."""
    columns_read: list[ColumnRead]
    columns_ignored: list[str]
    """Their headers. Nothing below them is stored."""


class PastExamsSummary(JsonBody):
    """What a file of past exams taught, or would teach in a dry run."""

    facility: str
    dry_run: bool
    exams: NonNegativeInt
    """Its rows."""
    added: NonNegativeInt
    """The runs that were new to the floor, and recent enough to be kept."""
    left_out: NonNegativeInt
    """The rows that could not be used. `notes` says why."""
    notes: list[RowNote]
    columns_read: list[ColumnRead]
    columns_ignored: list[str]
    """Their headers. Nothing below them is stored."""


class SignIn(JsonBody):
    """The token that a browser trades for a session cookie."""

    token: str


class SessionStatus(JsonBody):
    """Who the caller is, and what it may do."""

    role: Literal["display", "viewer", "operator"]
    sign_in: bool
    """Whether callers must sign in to this service."""
    name: str | None = None
    """What the caller's events get as `sent_by`."""
    by_proxy: bool | None = None
    """True if a proxy signed the caller in, so that there is no cookie to drop."""
    facilities: list[str] | None = None
    """Their ids. Only for a display, which may not list the facilities."""


class Health(JsonBody):
    """The process is alive."""

    status: Literal["ok"]


class Readiness(JsonBody):
    """The service is planning: every facility if `ready`, and only some if `degraded`."""

    status: Literal["ready", "degraded"]
    failed: dict[str, str] | None = None
    """Why each failed facility is not planned. Only for a caller who may read plans."""
    day_record: str | None = None
    """Why the record of the days is not kept whole, and what to do. For the same callers."""
