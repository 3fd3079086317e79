"""The record of a day: what was planned, what happened, and who said so.

It is stored as *entries*, each of which replaces the last one with its date, kind and name. None
holds a patient's key, note or weight. A dose tells the weight, so tracer is counted by batch.
"""

from datetime import date
from typing import Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict

from schemas.values import Priority

Outcome = Literal["done", "cancelled", "no_show", "open"]
DelayCause = Literal["outage", "closed", "tracer", "priority", "overrun", "queue", "unexplained"]
EntryKind = Literal["case", "history", "correction", "workflows", "floor", "outage", "batch"]


class DayEntry(NamedTuple):
    """One entry of a facility's record, as it is stored."""

    date: date
    kind: EntryKind
    name: str
    """Unique within its date and kind. It may hold any character."""
    json: bytes | None
    """None removes the entry."""


class _Recorded(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class RecordedStep(_Recorded):
    """A step that really started."""

    step: str
    resources: tuple[str, ...]
    start: AwareDatetime
    end: AwareDatetime | None
    """None while it runs, or if its end was never reported."""
    listed_minutes: float | None = None
    """Its length by the facility file, with any protocol. None if the patient had their own."""
    added_minutes: float = 0
    """The part of `listed_minutes` that is not the step's `minutes`: protocol, stretch, pauses."""
    listed_by_resource: bool = False
    """Whether its `minutes` is a map, in which its first resource is the key."""
    measured: bool = True
    """False if its length says nothing: a time was filled in, or cannot be believed."""
    minutes_past_window: float = 0
    """By how much it missed its maximum wait."""


class RecordedHold(_Recorded):
    """A resource that the case occupied across its steps."""

    resource: str
    start: AwareDatetime
    end: AwareDatetime | None


class PlannedStep(_Recorded):
    """Where a plan had a step."""

    step: str
    resources: tuple[str, ...]
    start: AwareDatetime
    end: AwareDatetime


class RecordedForecast(_Recorded):
    """The forecast of the scan's start that was made when the patient arrived."""

    step: str
    p10: AwareDatetime
    p50: AwareDatetime
    p90: AwareDatetime


class Said(_Recorded):
    """At `time`, somebody said that something would happen `at` this time."""

    time: AwareDatetime
    at: AwareDatetime


class RecordedCase(_Recorded):
    """One visit. It belongs to the local date of its appointment."""

    case: str
    procedure: str
    appointment: AwareDatetime
    arrived: AwareDatetime | None
    outcome: Outcome
    delay_minutes: float | None
    """None until the last step with the patient has started."""
    steps: tuple[RecordedStep, ...]
    priority: Priority = "routine"
    booked: AwareDatetime | None = None
    """When it was first booked."""
    rebooked: AwareDatetime | None = None
    """When a later booking last changed its appointment, procedure or priority."""
    called_off: AwareDatetime | None = None
    """When it was cancelled, or given up as a no-show."""
    holds: tuple[RecordedHold, ...] = ()
    aborted: tuple[RecordedStep, ...] = ()
    """Tries that were cut short, by an abort or a cancellation."""
    delay_causes: dict[DelayCause, float] = {}
    """The minutes of `delay_minutes`, by what was in the way."""
    morning_plan: tuple[PlannedStep, ...] = ()
    """In the plan that stood when the day's first patient came. Empty if it was added later."""
    forecast: RecordedForecast | None = None
    told: tuple[Said, ...] = ()
    """The starts that the patient or the ward was told, oldest first."""
    expected: tuple[Said, ...] = ()
    """The arrivals that a late patient announced, oldest first."""
    finish_by: AwareDatetime | None = None
    only_resources: tuple[str, ...] = ()
    never_resources: tuple[str, ...] = ()
    booked_resources: tuple[str, ...] = ()
    step_minutes: dict[str, float] = {}


class RecordedEvent(_Recorded):
    """An event that was taken in."""

    id: str
    type: str
    time: AwareDatetime
    step: str | None = None
    at: AwareDatetime | None = None
    """The time that it names, such as an appointment, an expected end or a pinned start."""
    sent_by: str | None = None
    """For operators only."""
    corrected_at: AwareDatetime | None = None
    """For an event with `corrects_time`: when it was taken in."""


class CaseHistory(_Recorded):
    """The events behind one case, in the order in which they came."""

    case: str
    events: tuple[RecordedEvent, ...]


class Correction(_Recorded):
    """A report that came after its case had left the floor. It is applied when the day is read."""

    case: str
    event: RecordedEvent
    received: AwareDatetime
    resources: tuple[str, ...] = ()


class OpenSpan(_Recorded):
    """A time in which a resource was open, with so many units on shift."""

    start: AwareDatetime
    end: AwareDatetime
    units: int


class RecordedResource(_Recorded):
    """A resource on one date."""

    resource: str
    kind: str | None
    capacity: int
    open: tuple[OpenSpan, ...] | None
    """Without overtime. None if it has no hours, and is always open."""
    scanner: bool = False
    """Whether it is among the first choice of some procedure's scan."""


class RecordedFloor(_Recorded):
    """The department on one date, as its facility file and `resource.hours` last had it."""

    timezone: str
    long_wait_minutes: float
    resources: tuple[RecordedResource, ...]


class RecordedOutage(_Recorded):
    """It belongs to each local date that it touches, once that date has come."""

    resource: str
    start: AwareDatetime
    end: AwareDatetime | None
    """As it really ended, or as last promised. None until it is restored."""
    units: int | None = None
    """None for all its capacity."""
    reported: AwareDatetime | None = None
    """When it was first known."""
    promised: AwareDatetime | None = None
    """The end that was given then."""


class RecordedBatch(_Recorded):
    """A batch of tracer, on the date of its arrival. Each activity is as at `calibrated_at`."""

    batch: str
    tracer: str
    status: Literal["expected", "delivered", "recalled"]
    mbq: float
    calibrated_at: AwareDatetime
    arrives_at: AwareDatetime
    expires_at: AwareDatetime | None = None
    recalled_at: AwareDatetime | None = None
    reported: AwareDatetime | None = None
    """When it was first known."""
    promised: AwareDatetime | None = None
    """The arrival that was given then. None if it came unannounced."""
    delivered: bool = True
    used_mbq: float = 0
    """Drawn for steps that stand."""
    wasted_mbq: float = 0
    """Drawn for steps that were aborted, or whose case was then called off."""


class DayRecord(_Recorded):
    """All the entries of one date, with its corrections applied."""

    facility: str
    date: date
    cases: tuple[RecordedCase, ...] = ()
    """In order of appointment."""
    floor: RecordedFloor | None = None
    outages: tuple[RecordedOutage, ...] = ()
    batches: tuple[RecordedBatch, ...] = ()
    histories: tuple[CaseHistory, ...] = ()
