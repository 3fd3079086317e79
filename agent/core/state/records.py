"""What the fold keeps so that events may come in any order."""

from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Literal, Self

from agent.core.state.calibration import ArrivalForecast
from schemas.facility.resources import DatedOpening
from schemas.protocol import Segment
from schemas.values import Priority, Region

ReportKind = Literal[
    "case.booked",
    "case.cancelled",
    "case.no_show",
    "case.reinstated",
    "patient.arrived",
    "patient.delayed",
    "step.started",
    "step.delayed",
    "step.completed",
    "step.aborted",
    "step.reset",
    "step.reopened",
    "step.pinned",
    "step.unpinned",
    "sar.pause",
    "sar.pace",
]


@dataclass(frozen=True, slots=True)
class Retiming:
    """The point from which the rest of a protocol was timed again."""

    heat: float
    """Measured SAR over predicted SAR."""
    origin: int
    """When the new timeline begins, less the step's pauses until then."""
    done: dict[str, int]
    """The segments begun by then, by scan."""
    recent: tuple[Segment, ...]
    """The last of each scan, in seconds from the origin."""
    protocol: int
    """The fingerprint of the protocol that it is of."""


@dataclass(frozen=True, slots=True)
class CaseFacts:
    """What bookings said of one particular patient. None is unsaid, and empty is cleared."""

    only_resources: tuple[str, ...] | None = None
    never_resources: tuple[str, ...] | None = None
    booked_resources: tuple[str, ...] | None = None
    step_minutes: tuple[tuple[str, float], ...] | None = None
    """Pairs of a step's id and its length."""
    finish_by: int | None = None
    patient_key: str | None = field(default=None, repr=False)
    board_note: str | None = field(default=None, repr=False)

    def updated_by(self, newer: Self) -> Self:
        said = ((part.name, getattr(newer, part.name)) for part in fields(newer))
        return replace(self, **{name: value for name, value in said if value is not None})


NO_FACTS = CaseFacts()


@dataclass(frozen=True, slots=True)
class CaseReport:
    """One thing that was said of a case."""

    kind: ReportKind
    time: int
    step: str = ""
    moment: int = 0
    """The time that it names: an appointment, an expected arrival or end, a pin, a pause's end."""
    procedure: str = ""
    priority: Priority | None = None
    weight_kg: float | None = None
    resources: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    batch: str | None = None
    mbq: float | None = None
    seconds: int = 0
    """A pause or a new pace makes its step this much longer..."""
    earliest_end: int = 0
    """...and end no earlier than this."""
    pace: Retiming | None = None
    keeps_appointment: bool = False
    """For a booking: its `moment` counts only if no booking comes before it."""
    facts: CaseFacts = NO_FACTS
    corrects: bool = False
    """Its time stands against plain reports of the same arrival, start or end."""
    played_from: int = 0
    """A correction is played no sooner, so that an Undo that it follows does not take it back."""


@dataclass(frozen=True, slots=True)
class Announcement:
    """A planned start that the booking system was told, or is being told."""

    start: int
    time: int
    acknowledged: bool = False


@dataclass(frozen=True, slots=True)
class LoggedEvent:
    """An event of a case's history."""

    id: str
    type: str
    time: int
    step: str | None = None
    moment: int | None = None
    """The time that it names: an appointment, an expected arrival or end, a pin, a told start."""
    sent_by: str | None = None
    corrected_at: int | None = None
    """For a correction, whose `time` is the one that it gives: when it was taken in."""


@dataclass(frozen=True, slots=True)
class Told:
    """The start that a patient or a ward was last given, by a call or by a new appointment."""

    time: int
    start: int | None
    """None if they were told that there is no time for now."""
    by_booking: bool = False


@dataclass(frozen=True, slots=True)
class PlannedUse:
    """Where a plan had a step."""

    step: str
    resources: tuple[str, ...]
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class CaseLog:
    """What the day's record keeps of a case, and no plan depends on."""

    events: tuple[LoggedEvent, ...] = ()
    """In the order received."""
    morning_plan: tuple[PlannedUse, ...] = ()
    forecast: ArrivalForecast | None = None
    booked_late_at: int = 0
    """When it was first booked, if its appointment was by then over and could be in the record."""
    told: Told | None = None
    unchanged_since: tuple[str, ...] = ("",)
    """What a precondition may name: the event that last changed the case, and some since."""


@dataclass(frozen=True, slots=True)
class OutageReport:
    """One `resource.down` or `resource.restored`."""

    time: int
    down: bool
    outage: str | None = None
    start: int | None = None
    end: int | None = None
    units: int | None = None


@dataclass(frozen=True, slots=True)
class HoursReport:
    """The newest `resource.hours` for one resource and date."""

    time: int
    resource: str
    date: date
    open: tuple[DatedOpening, ...]


@dataclass(frozen=True, slots=True)
class HeldEvent:
    """An event that waits for the booking of its case."""

    case: str
    payload: str
    origin: str
    expires_at: int
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class PowerReading:
    """The mean power over the `seconds` that end at `time`."""

    time: int
    seconds: int
    w_per_kg: float
    region: Region


@dataclass(frozen=True, slots=True)
class PowerTrace:
    """The power that one region of a patient absorbed."""

    end: int
    milliwatts: bytes
    """Per kg, for each second up to `end`, as little-endian 32-bit integers."""
    millijoules: int = 0
    """Per kg, over the whole exam."""


@dataclass(frozen=True, slots=True)
class OverLimit:
    """A time during which a mean was over its limit."""

    until: int
    window: int
    """The seconds over which the mean is taken."""
    peak: float
    limit: float
    late_for: int | None = None
    """If it was over before it was reported: the version of the plan at that time."""


@dataclass(frozen=True, slots=True)
class NearLimit:
    """A time during which a mean was near its limit."""

    until: int
    window: int


@dataclass(frozen=True, slots=True)
class HeatTracking:
    """How far the readings of one try at a step have been held against its protocol."""

    step: str
    start: int
    began: int
    """When the first segment began."""
    judged: int = 0
    granted: int = 0
    """Seconds added as longer dead times, less those that pauses have used up."""


@dataclass(frozen=True, slots=True)
class Exposure:
    """One patient's exam on an MRI scanner."""

    resource: str
    step: str | None = None
    traces: dict[Region, PowerTrace] = field(default_factory=dict)
    excesses: dict[Region, OverLimit] = field(default_factory=dict)
    granted: int = 0
    """Seconds of pause given for the latest episode, whichever regions needed them."""
    approaches: dict[Region, NearLimit] = field(default_factory=dict)
    watch: HeatTracking | None = None
