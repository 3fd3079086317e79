"""What the floor remembers of its patients, resources and tracer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from agent.core.checker.rulebook import MILLION, ProcedureRules, Rulebook, StepRules, rulebook_of
from agent.core.state.protocols import timed_protocols
from agent.studies.simulation.booked_day import Booking, Order
from schemas.facility import Facility

NEVER = 2**60


class Start(NamedTuple):
    """What a policy asks of the floor."""

    case: str
    step: StepRules
    resources: tuple[str, ...]
    held: Mapping[int, str]
    """The holds that begin with it, by their place in the procedure."""
    batch: str | None = None

    @property
    def taken(self) -> tuple[str, ...]:
        return (*self.resources, *self.held.values())


@dataclass
class Occupancy:
    """A step on a resource, or a hold. Its end is `NEVER` while it lasts."""

    resource: str
    label: str | None
    """What the resource's changeover compares."""
    start: int
    end: int = NEVER


@dataclass
class Run:
    choice: Start
    start: int
    end: int
    """As expected, until it is done."""
    wait: int
    uses: list[Occupancy]
    done: bool = False


@dataclass
class Visit:
    booking: Booking
    rules: ProcedureRules
    due: int
    """The appointment, or what the patient has said since."""
    arrived_at: int | None = None
    runs: dict[str, Run] = field(default_factory=dict)
    holds: dict[int, Occupancy] = field(default_factory=dict)
    zone: str | None = None

    @property
    def finished(self) -> bool:
        return sum(run.done for run in self.runs.values()) == len(self.rules.steps)

    @property
    def steps_left(self) -> list[StepRules]:
        return [step for step in self.rules.steps if step.id not in self.runs]

    def before(self, step: StepRules) -> list[str]:
        return [self.rules.step_ids[place] for place in step.after]

    def waits_since(self, step: StepRules) -> int:
        """The latest end among the steps before: 0 if there are none, `NEVER` if one is to come."""
        runs = [self.runs.get(name) for name in self.before(step)]
        return max((run.end if run and run.done else NEVER for run in runs), default=0)

    def holds_from(self, step: StepRules) -> dict[int, frozenset[str]]:
        ids, holds = self.rules.step_ids, enumerate(self.rules.holds)
        return {place: hold.any_of for place, hold in holds if ids[hold.first] == step.id}

    def holds_ended_by(self, step: StepRules, *, through: bool) -> Iterator[int]:
        """Those that last `through` the step, or else those that last until it starts."""
        for place, hold in enumerate(self.rules.holds):
            if self.rules.step_ids[hold.last] == step.id and hold.through == through:
                yield place


@dataclass
class Vial:
    order: Order
    left: float
    """In calibrated MBq."""
    delivered: bool = False


def book_of(facility: Facility) -> Rulebook:
    return rulebook_of(facility, timed_protocols(facility))


def listed_seconds(start: Start, holds: Mapping[int, Occupancy], wait: int = 0) -> int:
    """`holds` are those of its case that began before it."""
    step, resources = start.step, start.resources
    seconds = step.seconds if isinstance(step.seconds, int) else step.seconds[resources[0]]
    if step.protocol:
        held = {place: use.resource for place, use in holds.items()}
        seconds += step.protocol.seconds_with(resources, {**held, **start.held})
    return seconds + -(-wait * step.stretch_millionths // MILLION)


def usual_seconds(step: StepRules) -> float:
    """With the wait that must come before it."""
    seconds = step.seconds if isinstance(step.seconds, int) else fmean(step.seconds.values())
    return step.min_wait + seconds + (fmean(step.protocol.seconds.values()) if step.protocol else 0)


def protocol_seconds(step: StepRules, resource: str) -> int:
    """On that resource, or at the least if it is not one of the scanners."""
    seconds = step.protocol.seconds if step.protocol else {}
    return seconds.get(resource, min(seconds.values(), default=0))
