"""What the floor remembers of its patients, resources and tracer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from agent.core.checker.rulebook import MILLION, ProcedureRules, Rulebook, StepRules, rulebook_of
from agent.core.state.protocols import timed_protocols
from agent.studies.simulation.booked_day import BookedBatch, SimulatedBooking
from schemas.facility import Facility

NEVER = 2**60


class StartRequest(NamedTuple):
    """A policy's request to start a step on given resources."""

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
class SimulatedStep:
    """A step that has started on the simulated floor."""

    request: StartRequest
    start: int
    end: int
    """As expected, until it is done."""
    wait: int
    occupancies: list[Occupancy]
    done: bool = False


@dataclass
class SimulatedVisit:
    """One patient's progress through their procedure on the simulated floor."""

    booking: SimulatedBooking
    rules: ProcedureRules
    due: int
    """The appointment, or what the patient has said since."""
    arrived_at: int | None = None
    runs: dict[str, SimulatedStep] = field(default_factory=dict)
    holds: dict[int, Occupancy] = field(default_factory=dict)
    zone: str | None = None

    @property
    def finished(self) -> bool:
        return sum(run.done for run in self.runs.values()) == len(self.rules.steps)

    @property
    def steps_left(self) -> list[StepRules]:
        return [step for step in self.rules.steps if step.id not in self.runs]

    def before(self, step: StepRules) -> list[str]:
        return [self.rules.step_ids[index] for index in step.after]

    def waits_since(self, step: StepRules) -> int:
        """The latest end among the steps before: 0 if there are none, `NEVER` if one is to come."""
        runs = [self.runs.get(name) for name in self.before(step)]
        return max((run.end if run and run.done else NEVER for run in runs), default=0)

    def holds_from(self, step: StepRules) -> dict[int, frozenset[str]]:
        ids, holds = self.rules.step_ids, enumerate(self.rules.holds)
        return {index: hold.any_of for index, hold in holds if ids[hold.first] == step.id}

    def holds_ended_by(self, step: StepRules, *, through: bool) -> Iterator[int]:
        """Those that last `through` the step, or else those that last until it starts."""
        for index, hold in enumerate(self.rules.holds):
            if self.rules.step_ids[hold.last] == step.id and hold.through == through:
                yield index


@dataclass
class SimulatedBatch:
    """A batch of tracer, expected or delivered, and the activity left in it."""

    order: BookedBatch
    left: float
    """In calibrated MBq."""
    delivered: bool = False


def rulebook_for(facility: Facility) -> Rulebook:
    return rulebook_of(facility, timed_protocols(facility))


def listed_seconds(start: StartRequest, holds: Mapping[int, Occupancy], wait: int = 0) -> int:
    """The step's length by the facility file. `holds` are its case's holds that began earlier."""
    step, resources = start.step, start.resources
    seconds = step.seconds if isinstance(step.seconds, int) else step.seconds[resources[0]]
    if step.protocol:
        held = {index: occupancy.resource for index, occupancy in holds.items()}
        seconds += step.protocol.seconds_with(resources, {**held, **start.held})
    return seconds + -(-wait * step.stretch_millionths // MILLION)


def usual_seconds(step: StepRules) -> float:
    """The step's mean length over its resources, plus the minimum wait before it."""
    seconds = step.seconds if isinstance(step.seconds, int) else fmean(step.seconds.values())
    return step.min_wait + seconds + (fmean(step.protocol.seconds.values()) if step.protocol else 0)


def protocol_seconds(step: StepRules, resource: str) -> int:
    """The protocol's length on that resource, or its shortest if that is not a scanner."""
    seconds = step.protocol.seconds if step.protocol else {}
    return seconds.get(resource, min(seconds.values(), default=0))
