"""The live state of one facility. Times are whole seconds since 1970.

Everything inside `FloorState` is immutable and is replaced when it changes, so a copy is cheap
and a reader may cache by identity.
"""

from dataclasses import dataclass, field
from typing import Literal

from schemas.facility import Facility
from schemas.plan import Plan
from schemas.values import Priority


@dataclass(frozen=True, slots=True)
class Draw:
    """A dose that left a batch. `mbq` is its activity at that moment."""

    batch: str
    at: int
    mbq: float


@dataclass(frozen=True, slots=True)
class Run:
    """A step that has started. Every step before it is done, and `start <= now`."""

    start: int
    end: int
    """Real once done. While running it is the expected end, which now may have passed."""
    done: bool
    resources: tuple[str, ...]
    draw: Draw | None = None


@dataclass(frozen=True, slots=True)
class Pin:
    start: int
    resources: tuple[str, ...] = ()
    """Some or all of the step's resources."""


@dataclass(frozen=True, slots=True)
class Case:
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
    runs: dict[str, Run] = field(default_factory=dict)
    """By step id."""
    held: dict[int, str] = field(default_factory=dict)
    """The resource of each hold whose first step has started, by its place in `holds`."""
    pins: dict[str, Pin] = field(default_factory=dict)
    """By step id. A pin on a step that has started has no effect."""


@dataclass(frozen=True, slots=True)
class Outage:
    resource: str
    start: int
    end: int | None
    """None until it is restored."""
    units: int | None = None
    """None for all its capacity."""


@dataclass(frozen=True, slots=True)
class Batch:
    id: str
    tracer: str
    mbq: float
    calibrated_at: int
    arrives_at: int
    expires_at: int | None = None
    status: Literal["expected", "delivered", "recalled"] = "delivered"


@dataclass(frozen=True, slots=True)
class Note:
    """What an event did, in a coordinator's words: `pet2 is down until 11:00`."""

    type: str
    text: str
    case: str | None = None
    resource: str | None = None
    batch: str | None = None


@dataclass(slots=True)
class FloorState:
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
