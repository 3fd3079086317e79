"""What the floor remembers of its patients, resources and tracer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

from agent.core.checker.rulebook import MILLION, ProcedureRules, Rulebook, StepRules, rulebook_of
from agent.core.state.cases.workflow import workflow_of
from agent.core.state.model import Case
from agent.core.state.protocols import timed_protocols
from agent.studies.simulation.booked_day import BookedBatch, SimulatedBooking
from schemas.facility import Facility
from schemas.values import whole_seconds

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
    """As expected, and then as reported. Only the report frees its patient and resources."""
    wait: int
    occupancies: list[Occupancy]
    done: bool = False
    reported_late_by: int = 0
    """The seconds from its real end to `end`, once it is done."""


@dataclass
class SimulatedVisit:
    """One patient's progress through their procedure on the simulated floor."""

    booking: SimulatedBooking
    rules: ProcedureRules
    """The case's own: its restrictions and lengths are worked into them."""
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
    def ended_at(self) -> int:
        """The real end of the last step so far."""
        return max(run.end - run.reported_late_by for run in self.runs.values())

    @property
    def steps_left(self) -> list[StepRules]:
        return [step for step in self.rules.steps if step.id not in self.runs]

    @property
    def is_in_a_step(self) -> bool:
        return any(run.request.step.with_patient and not run.done for run in self.runs.values())

    @property
    def is_waiting_in_a_hold(self) -> bool:
        held_for = (step for step in self.steps_left if step.with_patient and step.waits_in_a_hold)
        return any(self.waits_since(step) < NEVER for step in held_for)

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


def visit_for(facility: Facility, booking: SimulatedBooking) -> SimulatedVisit:
    case = Case(booking.case, booking.procedure, booking.appointment, facts=booking.facts)
    procedure, flaw = workflow_of(facility, case)
    if flaw:
        raise ValueError(f"{booking.case}: {flaw}")
    listed = rulebook_for(facility).procedures[booking.procedure]
    steps = tuple(
        replace(
            rules,
            choices=tuple(map(frozenset, step.choices)),
            seconds={name: whole_seconds(minutes) for name, minutes in step.minutes.items()}
            if isinstance(step.minutes, dict)
            else whole_seconds(step.minutes),
            protocol=rules.protocol if step.protocol else None,
        )
        for rules, step in zip(listed.steps, procedure.steps, strict=True)
    )
    holds = tuple(
        replace(rules, any_of=frozenset(hold.any_of))
        for rules, hold in zip(listed.holds, procedure.holds, strict=True)
    )
    own = replace(listed, steps=steps, holds=holds)
    return SimulatedVisit(booking, own, booking.appointment)


def listed_seconds(start: StartRequest, holds: Mapping[int, Occupancy], wait: int = 0) -> int:
    """The step's usual length for this patient. `holds` are the case's holds that began earlier."""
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
