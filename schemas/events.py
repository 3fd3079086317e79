"""Everything that can happen on a floor."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from schemas.case_facts import CaseFactFields, TimestampOrEmpty
from schemas.facility import Facility
from schemas.facility.resources import DatedOpenings
from schemas.timestamps import LocalDate, Timestamp
from schemas.values import Count, Id, NonNegative, Positive, Priority, Region, in_mbq

Ids = Annotated[tuple[Id, ...], Field(max_length=64)]
MAX_PAST_RUNS = 1_000

# For a feed that does not know the procedure's steps, `step` may name one by its role.
FIRST_STEP, DOSE_STEP, SCAN_STEP, LAST_SCAN_STEP = "@first", "@dose", "@scan", "@last_scan"


class BaseEvent(BaseModel):
    """Unknown fields are dropped, so that producers can be newer than the agent."""

    model_config = ConfigDict(
        extra="ignore", frozen=True, serialize_by_alias=True, use_attribute_docstrings=True
    )

    id: Id
    """Unique within the facility."""
    type: str
    facility: Id
    time: Timestamp
    """When it happened."""
    sent_by: Id | None = None
    """Who sent it. Over HTTP the service sets it from the sign-in."""

    @field_validator("sent_by", mode="wrap")
    @classmethod
    def _known_sender(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """A sender that cannot be read is no reason to lose the event."""
        try:
            return validate(value)
        except ValidationError:
            return None

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = {key: value for key, value in data.items() if value is not None}
        return in_mbq(given, "mbq") if "mbq" in cls.model_fields else given


class CaseEvent(BaseEvent):
    """The base of the events about one case, which is one patient's exam or treatment."""

    case: Id
    """The case's id, or any of its aliases."""
    aliases: Ids = Field(default=(), exclude_if=lambda names: not names)
    """Other ids of the same exam. Any of them finds the case, which then answers to them all."""
    unchanged_since: Annotated[str, Field(max_length=200)] | None = None
    """An event's id. This one is rejected if the case has changed since. Empty for a new case."""


class _Correctable(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    corrects_time: bool | None = None
    """If true, `time` replaces what was reported before, whether it is earlier or later."""


class StepEvent(CaseEvent):
    """The base of the events about one step of a case."""

    step: Id
    """Its id, or a role: `@first`, `@dose`, `@scan` or `@last_scan`."""


class CaseBooked(CaseFactFields, CaseEvent):
    """Books a case, or changes its booking. With no `appointment`, it is due at `time`."""

    type: Literal["case.booked"]
    procedure: Id
    appointment: Timestamp | None = None
    priority: Priority | None = None
    weight_kg: Annotated[Positive, Field(le=1000)] | None = None
    keep_appointment: bool | None = None
    """If true, a case that is already known keeps the appointment that it has."""


class CaseAnnounced(CaseEvent):
    """The booking system is told of a planned start, so that its echo is no new appointment."""

    type: Literal["case.announced"]
    start: Timestamp
    acknowledged: bool | None = None


class CaseTold(CaseEvent):
    """The patient or the ward has been told to expect this start. It moves nothing."""

    type: Literal["case.told"]
    start: TimestampOrEmpty
    """Empty if they were told that there is no time for now."""


class CaseCancelled(CaseEvent):
    """The case is called off, which frees all that it uses, holds and has pinned."""

    type: Literal["case.cancelled"]


class CaseNoShow(CaseEvent):
    """The patient did not come. A later booking, arrival or start revives the case."""

    type: Literal["case.no_show"]


class CaseReinstated(CaseEvent):
    """The cancellation or no-show was a mistake: the case gets back all that it had."""

    type: Literal["case.reinstated"]


class PatientArrived(_Correctable, CaseEvent):
    """The patient is here."""

    type: Literal["patient.arrived"]


class PatientDelayed(CaseEvent):
    """The patient will not be here before `expected`."""

    type: Literal["patient.delayed"]
    expected: Timestamp


class StepStarted(_Correctable, StepEvent):
    """The step has begun. It runs until it is completed, aborted, reset or cancelled."""

    type: Literal["step.started"]
    resources: Ids | None = None
    held: Ids | None = None
    batch: Id | None = None
    mbq: Positive | None = None


class StepDelayed(StepEvent):
    """The running step is now expected to end at `expected_end`."""

    type: Literal["step.delayed"]
    expected_end: Timestamp


class StepCompleted(_Correctable, StepEvent):
    """The step is done."""

    type: Literal["step.completed"]


class StepAborted(StepEvent):
    """The step was cut short. It and the steps after it must be done again."""

    type: Literal["step.aborted"]


class StepReset(StepEvent):
    """The step was reported by mistake: it and the steps after it never started."""

    type: Literal["step.reset"]
    keep_start: bool | None = None
    """Only its completion was a mistake: it runs on from its real start."""


class StepPinned(StepEvent):
    """Fixes the step's start, and perhaps its resources, for as long as the rules allow."""

    type: Literal["step.pinned"]
    start: Timestamp | None = None
    """When left out, only the resources are pinned. Up to five minutes past means now."""
    resources: Ids = ()
    held: Ids = Field(default=(), exclude_if=lambda names: not names)
    """Resources for the holds around the step, such as a treatment room."""

    @model_validator(mode="after")
    def _pins_something(self) -> Self:
        if self.start is None and not (self.resources or self.held):
            raise ValueError("a pin needs a start, resources or held")
        return self


class StepUnpinned(StepEvent):
    """Lifts the step's pin."""

    type: Literal["step.unpinned"]


class ResourceDown(BaseEvent):
    """An outage: by default from `time`, until it is restored, of all the resource's capacity."""

    type: Literal["resource.down"]
    resource: Id
    from_: Timestamp | None = Field(default=None, alias="from")
    until: Timestamp | None = None
    units: Count | None = None
    outage: Id | None = None


class ResourceRestored(BaseEvent):
    """Ends the named outage or, with no name, the outages in force at `time`."""

    type: Literal["resource.restored"]
    resource: Id
    outage: Id | None = None


class ResourceHours(BaseEvent):
    """One date's hours of a resource, in place of its usual ones: cover, sickness, staying late."""

    type: Literal["resource.hours"]
    resource: Id
    date: LocalDate
    open: DatedOpenings
    """Empty for closed."""


class SarReading(BaseEvent):
    """The mean over the `seconds` that end at `time`."""

    type: Literal["sar.reading"]
    resource: Id
    w_per_kg: Annotated[NonNegative, Field(le=1000)]
    seconds: Annotated[Positive, Field(le=86_400)]
    region: Region = "whole_body"
    case: Id | None = None


class BatchEvent(BaseEvent):
    """The base of the events that describe a batch of tracer, with `mbq` at `calibrated_at`."""

    tracer: Id
    batch: Id
    mbq: Positive
    calibrated_at: Timestamp
    expires_at: Timestamp | None = None


class TracerExpected(BatchEvent):
    """Announces a batch of tracer. Send it again when the courier is late."""

    type: Literal["tracer.expected"]
    arrives_at: Timestamp


class TracerDelivered(BatchEvent):
    """A batch of tracer is here. Its figures replace those that were expected."""

    type: Literal["tracer.delivered"]


class TracerRecalled(BaseEvent):
    """No more doses may be planned from this batch."""

    type: Literal["tracer.recalled"]
    batch: Id


class PastRun(BaseModel):
    """How long one step of one past exam took."""

    model_config = ConfigDict(extra="ignore", frozen=True, use_attribute_docstrings=True)

    procedure: Id
    step: Id
    minutes: Annotated[Positive, Field(le=1440)]
    resource: Id | None = None
    start: Timestamp | None = None
    """With it, a run that the floor saw for itself is not counted again."""


class LengthsRecorded(BaseEvent):
    """Past runs to learn from. It moves no clock, and sending it again adds nothing."""

    type: Literal["lengths.recorded"]
    runs: Annotated[tuple[PastRun, ...], Field(min_length=1, max_length=MAX_PAST_RUNS)]


class FacilityConfigured(BaseEvent):
    """Replaces the facility file. The day's state carries over."""

    type: Literal["facility.configured"]
    config: Facility


class ClockTick(BaseEvent):
    """Time has passed, and nothing else has happened."""

    type: Literal["clock.tick"]


Event = (
    CaseBooked
    | CaseAnnounced
    | CaseTold
    | CaseCancelled
    | CaseNoShow
    | CaseReinstated
    | PatientArrived
    | PatientDelayed
    | StepStarted
    | StepDelayed
    | StepCompleted
    | StepAborted
    | StepReset
    | StepPinned
    | StepUnpinned
    | ResourceDown
    | ResourceRestored
    | ResourceHours
    | SarReading
    | TracerExpected
    | TracerDelivered
    | TracerRecalled
    | LengthsRecorded
    | FacilityConfigured
    | ClockTick
)

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in get_args(Event)
}
