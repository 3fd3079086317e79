"""What a floor solver is asked, and what it answers. Times are whole seconds since 1970."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from schemas.facility import Facility, Procedure, Term
from schemas.values import Priority

FOREVER = 1 << 50


class Placement(NamedTuple):
    """When and where one step takes place."""

    start: int
    end: int
    resources: tuple[str, ...]
    """One from each of the step's `choices`, in that order, unless the step has started."""
    batch: str | None = None


class Route(NamedTuple):
    """The placements of a case's steps, and the resources that it holds."""

    steps: Mapping[str, Placement]
    holds: Mapping[int, str]
    """The resource of each hold, by its place in the procedure's `holds`."""


class PinnedStep(NamedTuple):
    """What the coordinator has fixed for a step: its start, some resources, or both."""

    start: int | None
    resources: tuple[str, ...]
    holds: Mapping[int, str] = {}
    """For holds that begin with the step, by their place in the procedure's `holds`."""


class Visit(NamedTuple):
    """A case, as the solvers see it. One with nothing left to plan still counts in the totals."""

    id: str
    procedure: Procedure
    """Its own workflow: a listed procedure, perhaps with fewer options or other lengths."""
    priority: Priority
    weight_kg: float
    appointment: int
    release: int
    """No step is planned before this, nor before now."""
    presence: Literal["here", "due", "overdue"]
    started: Route
    """Running and done steps, and the holds that began with them. No start is after now."""
    published: Route | None
    """Its route in the last published plan, as far as that still fits its procedure."""
    pins: Mapping[str, PinnedStep]
    """For steps that have not started."""
    privileged: bool = False
    """Whether it may use the reservations of any group."""
    delay_from: int = FOREVER
    """The time from which the patient's waiting counts as delay."""
    finish_by: int | None = None
    """If set, any time will do that ends the case by then."""
    patient: str | None = None
    """Cases that have the same one never need the patient at the same time."""
    booked: tuple[str, ...] = ()
    """The resources on which it was booked. Leaving one has a cost."""
    barred: bool = False
    """Whether no more of it may be planned."""
    waits_until: Mapping[str, int] = {}
    """By step: the last plan chose to leave a resource idle beside it until then."""

    @property
    def fills_gaps(self) -> bool:
        """Whether it gives way to timed appointments. An emergency or a case under way does not."""
        flexible = self.finish_by is not None and self.priority != "emergency"
        return flexible and not self.started.steps


class Downtime(NamedTuple):
    """A span in which some units of a resource cannot be used."""

    resource: str
    start: int
    end: int
    """`FOREVER` until it is restored."""
    units: int


class Reservation(NamedTuple):
    """Time on a resource that is reserved for the procedures of one group."""

    resource: str
    start: int
    end: int
    group: str


class Stock(NamedTuple):
    """A batch that has arrived or is expected."""

    id: str
    tracer: str
    mbq: float
    """What is left, as activity at `calibrated_at`."""
    calibrated_at: int
    arrives_at: int
    expires_at: int
    """`FOREVER` if it has no expiry. A dose may be drawn at this very second."""


@dataclass(frozen=True)
class Problem:
    """One facility at one moment: its cases, and the resources and tracer that they can have."""

    facility: Facility
    now: int
    visits: Sequence[Visit]
    downtime: Sequence[Downtime] = ()
    stock: Sequence[Stock] = ()
    reservations: Sequence[Reservation] = ()
    """In order of start."""


class Score(NamedTuple):
    """How bad a schedule is. Scores are compared field by field, and lower is better."""

    stranded: int
    """Cases under way whose remaining steps have no place."""
    missed_windows: int
    """Steps that start after their maximum wait."""
    overrun: int
    """Seconds by which the missed windows are missed."""
    broken_pins: int
    """One for each pinned start that is given up, and two for each step off pinned resources."""
    emergencies_left_out: int
    urgent_left_out: int
    routine_left_out: int
    dropped: int
    """Of those left out, the ones that the last plan had placed, and the ones who are here."""
    objective: float


@dataclass(frozen=True)
class Schedule:
    """A solver's answer: the routes, their score, and the objective's unweighted terms."""

    routes: Mapping[str, Route]
    """The whole route, started steps included, of each visit that is placed. The rest are out."""
    score: Score
    terms: Mapping[Term, float]
