"""The live state of one facility. Times are whole seconds since 1970.

Every record inside `FloorState` is immutable and is replaced when it changes, so a copy is cheap
and a reader may cache by identity.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, fields
from typing import Literal, Self

from agent.core.state.calibration import ArrivalForecast, Calibration
from agent.core.state.dedup import DedupCache
from agent.core.state.learning.learned import NOTHING_LEARNED, Learned
from agent.core.state.limits import PIN_GRACE
from agent.core.state.protocols import TimedProtocol as TimedProtocol
from agent.core.state.protocols import TimedProtocols as TimedProtocols
from agent.core.state.protocols import timed_protocols
from agent.core.state.published import PlanIndex
from agent.core.state.records import NO_FACTS as NO_FACTS
from agent.core.state.records import (
    Announcement,
    CaseLog,
    CaseReport,
    Exposure,
    HeldEvent,
    HoursReport,
    OutageReport,
    PowerReading,
    Retiming,
)
from agent.core.state.records import CaseFacts as CaseFacts
from schemas.facility import Facility
from schemas.plan import Plan
from schemas.values import Priority


@dataclass(frozen=True, slots=True)
class Draw:
    """A dose that left a batch. `mbq` is its activity at that moment."""

    batch: str
    """It may be missing from `FloorState.batches`: a dose can overtake its delivery."""
    at: int
    mbq: float
    wasted: bool = field(default=False, compare=False)
    """Its step was aborted, or its case called off."""


@dataclass(frozen=True, slots=True)
class StepRun:
    """A step that has started. Every step before it is done, and `start <= now`."""

    start: int
    end: int
    """Real once done. While running it is the first or the reported end, which may have passed."""
    done: bool
    resources: tuple[str, ...]
    draw: Draw | None = None
    pace: Retiming | None = None
    """Set once readings have changed the timing of its protocol."""
    learned_minutes: float | None = None
    """What stood in for its listed `minutes` when it started. Later learning leaves it be."""


@dataclass(frozen=True, slots=True)
class Pin:
    """A person's decision on when and where a step runs."""

    start: int | None
    """None if only resources are pinned."""
    resources: tuple[str, ...] = ()
    """Some or all of the step's resources."""
    held: tuple[str, ...] = ()
    """Resources of the holds around the step."""

    def start_as_of(self, now: int) -> int | None:
        """A start that has only just passed means now."""
        if self.start is not None and 0 < now - self.start <= PIN_GRACE:
            return now
        return self.start


@dataclass(frozen=True, slots=True)
class SetAside:
    """What a case had when it left that its reports cannot give back, such as guessed resources."""

    runs: dict[str, StepRun]
    held: dict[int, str]
    announced: tuple[Announcement, ...]
    displaced: bool


@dataclass(frozen=True, slots=True)
class Case:
    """One booked exam or treatment, and how far it has come."""

    id: str
    procedure: str
    appointment: int
    priority: Priority = "routine"
    weight_kg: float | None = None
    aliases: tuple[str, ...] = ()
    status: Literal["booked", "cancelled", "no_show"] = "booked"
    """Only a booked case is in the plan. It stays booked once all its steps are done."""
    arrived_at: int | None = None
    expected_at: int | None = None
    """Set while the newest word on the patient is that they are delayed."""
    runs: dict[str, StepRun] = field(default_factory=dict)
    """By step id."""
    held: dict[int, str] = field(default_factory=dict)
    """The resource of each hold whose first step has started, by its place in `holds`."""
    pins: dict[str, Pin] = field(default_factory=dict)
    """By step id. A pin on a step that has started has no effect."""
    reports: tuple[CaseReport, ...] = ()
    """What was said of it, in the order received. The other fields are worked out from these."""
    wasted: tuple[Draw, ...] = ()
    """Its share of `FloorState.spent`."""
    forget_at: int | None = None
    """None while it is under way."""
    announced: tuple[Announcement, ...] = ()
    """Since its appointment last changed, oldest first."""
    displaced: bool = False
    """A failure took its planned place, since its appointment last changed."""
    facts: CaseFacts = NO_FACTS
    set_aside: SetAside | None = None
    """While it is cancelled or a no-show, in case that was a mistake."""


@dataclass(frozen=True, slots=True)
class Outage:
    """A time in which a resource, or some of its units, cannot be used."""

    resource: str
    start: int
    end: int | None
    """None until it is restored."""
    units: int | None = None
    """None for all its capacity."""


@dataclass(frozen=True, slots=True)
class Batch:
    """One delivery of a tracer. `mbq` is its activity at `calibrated_at`."""

    id: str
    tracer: str
    mbq: float
    calibrated_at: int
    arrives_at: int
    expires_at: int | None = None
    status: Literal["expected", "delivered", "recalled"] = "delivered"
    reported_at: int = 0
    delivered: bool = False
    """Still true after a recall."""
    first_promise: tuple[int, int] = field(default=(0, 0), compare=False)
    """When it was first heard of, and the arrival that was given then. Zeros if not known."""


@dataclass(frozen=True, slots=True)
class Note:
    """What an event did, in a coordinator's words: `pet2 is down until 11:00`."""

    type: str
    text: str
    case: str | None = None
    resource: str | None = None
    batch: str | None = None
    step: tuple[str, str] | None = None
    """The procedure and step whose length has changed."""


@dataclass(slots=True)
class FloorState:
    """All that is known of one facility: its cases, outages, tracer and last plan."""

    facility: Facility
    now: int = 0
    """0 until the first event or look at the clock."""
    cases: dict[str, Case] = field(default_factory=dict)
    """In the order of booking."""
    outages: tuple[Outage, ...] = ()
    batches: dict[str, Batch] = field(default_factory=dict)
    spent: tuple[Draw, ...] = ()
    """Doses that no run in `cases` accounts for: of aborted steps and forgotten cases."""
    plan: Plan | None = None
    """The last one published."""
    causes: list[str] = field(default_factory=list)
    """The ids of the events taken in since then."""
    valid_until: int = 0
    """The plan needs no repair before this, so a restart moves nobody. 0 if it needs one now."""

    aliases: dict[str, str] = field(default_factory=dict)
    """The id of the case that each alias names."""
    users: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By resource: the cases that are running a step on it, or holding it."""
    last_user: dict[str, str] = field(default_factory=dict)
    """By resource: the case that left it last."""
    unsourced: dict[str, None] = field(default_factory=dict)
    """The cases with a dose that no known batch could have supplied."""
    outage_reports: dict[str, tuple[OutageReport, ...]] = field(default_factory=dict)
    """By resource, in order of time. `outages` is worked out from these."""
    hours: tuple[HoursReport, ...] = ()
    """They are already among the `dates` of `facility`, and are laid over any new one."""
    patients: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    """By patient key, the ids of the cases that have it."""
    recalls: dict[str, int] = field(default_factory=dict)
    """When each batch was recalled, known or not."""
    exposures: dict[str, Exposure] = field(default_factory=dict)
    """By case."""
    unclaimed_readings: dict[str, tuple[PowerReading, ...]] = field(default_factory=dict)
    """By scanner: those taken while it seemed idle, which may have overtaken a step's start."""
    held_events: dict[str, HeldEvent] = field(default_factory=dict)
    """By event id, oldest first."""
    held_readings: dict[str, HeldEvent] = field(default_factory=dict)
    """Kept apart, so that a flood of readings cannot push the others out."""
    seen: DedupCache = field(default_factory=lambda: DedupCache(size=20_000, hours=48))
    """Event ids."""
    seen_readings: DedupCache = field(default_factory=lambda: DedupCache(size=2_000, hours=1))
    """The ids of readings and ticks, which are many and do no harm when taken twice."""
    forgotten: DedupCache = field(default_factory=lambda: DedupCache(size=20_000, hours=7 * 24))
    """The ids and aliases of forgotten cases."""
    arrival_forecasts: dict[str, ArrivalForecast] = field(default_factory=dict)
    """By case, from the patient's arrival until their scan starts."""
    case_logs: dict[str, CaseLog] = field(default_factory=dict)
    """By case. One that was stored by release 1 may have none."""
    morning: int = 0
    """When the morning's plan was last noted in them."""
    calibration: Calibration = field(default_factory=Calibration)
    learned: Learned = NOTHING_LEARNED
    configured_at: int = 0
    file_digest: str = ""
    """Of the facility file as it was last loaded from disk."""
    swept_at: int = 0
    _index: PlanIndex | None = field(default=None, compare=False, repr=False)

    @property
    def published(self) -> PlanIndex:
        """The rows of `plan`, by case."""
        if self._index is None or self._index.plan is not self.plan:
            self._index = PlanIndex(self.plan, self._index)
        return self._index

    @property
    def exams(self) -> TimedProtocols:
        """The steps that have protocols, with their checked timelines."""
        return timed_protocols(self.facility)

    def learned_minutes(self, procedure: str) -> Mapping[str, Mapping[str, float]] | None:
        """By step and resource, what plans use for `minutes`. It is replaced when it changes."""
        return self.learned.planned.get(procedure) if self.facility.learn_durations else None

    def copy(self) -> Self:
        """A state that later events on either side do not reach."""
        twin = copy(self)
        for part in fields(self):
            value = getattr(self, part.name)
            if isinstance(value, dict | list | DedupCache):
                setattr(twin, part.name, value.copy())
        return twin
