"""A facility's rules in whole seconds, worked out once for each facility."""

import math
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from agent.core.checker.hours import OpeningHours
from agent.core.state.model import TimedProtocol, TimedProtocols
from schemas.facility import Changeover, Dose, Facility, Hold, Procedure, Resource, Step
from schemas.values import whole_seconds

MILLION = 1_000_000
NIGHT = 6 * 60 * 60


@dataclass(frozen=True, slots=True)
class ProtocolRules:
    """How long a step's MRI protocol takes on each scanner."""

    seconds: dict[str, int]
    """By scanner, up to the last segment of a timeline that has passed its own check."""
    choice: int | None
    hold: int | None
    """The scanner is taken from one of the step's lists or by one of the holds, if at all."""

    def seconds_with(self, resources: Sequence[str], held: Mapping[int, str]) -> int:
        """On a scanner that is not listed, the longest."""
        scanner = None
        if self.choice is not None and self.choice < len(resources):
            scanner = resources[self.choice]
        elif self.hold is not None:
            scanner = held.get(self.hold)
        return self.seconds.get(scanner or "", max(self.seconds.values()))


@dataclass(frozen=True, slots=True)
class StepRules:
    """One step's order, resources, length and waits."""

    id: str
    after: tuple[int, ...]
    """Places in the procedure's steps."""
    choices: tuple[frozenset[str], ...]
    seconds: int | dict[str, int]
    protocol: ProtocolRules | None
    min_wait: int
    max_wait: int | None
    stretch_millionths: int
    family: str
    dose: Dose | None
    holds: tuple[int, ...]
    """The places in the procedure's `holds` of those that span it."""
    room: int | None
    """The place in `holds` of the hold that is this step's room."""
    with_patient: bool
    in_visit: bool
    """It is with the patient, or comes before a step that is."""
    waits_in_a_hold: bool
    same_day: bool
    """Its wait must be shorter than a night, until the case is under way."""


@dataclass(frozen=True, slots=True)
class HoldRules:
    """Which resources a hold may take, and the steps that it runs between."""

    any_of: frozenset[str]
    first: int
    last: int
    through: bool
    """Whether it lasts to the end of `last`, rather than to its start."""


@dataclass(frozen=True, slots=True)
class ProcedureRules:
    """A procedure's steps and holds, in the order of the facility file."""

    steps: tuple[StepRules, ...]
    step_ids: list[str]
    holds: tuple[HoldRules, ...]


@dataclass(frozen=True, slots=True)
class ChangeoverRules:
    """The idle seconds that a resource needs between two uses."""

    by: Literal["family", "case", "room"]
    seconds: int
    pairs: dict[tuple[str | None, str | None], int]

    def between(self, before: str | None, after: str | None) -> int:
        return self.pairs.get((before, after), 0 if before == after else self.seconds)


@dataclass(frozen=True, slots=True)
class ResourceRules:
    """One resource's capacity, hours and changeover."""

    capacity: int
    hours: OpeningHours | None
    overtime: int
    changeover: ChangeoverRules | None
    is_pool: bool
    """Its units come and go with its shifts, and `capacity` is the most that it ever has."""

    def units_at(self, instant: int) -> int:
        """The units in force, down or not. Overtime keeps those that it closed with."""
        if self.hours is None:
            return self.capacity
        is_open = instant < self.hours.closing(instant) + self.overtime
        return self.hours.units(instant) if is_open else 0


@dataclass(frozen=True, slots=True)
class Rulebook:
    """All of a facility's rules, with every length in whole seconds."""

    procedures: dict[str, ProcedureRules]
    resources: dict[str, ResourceRules]
    zones: dict[str, str]
    """By resource, for those that have one."""
    horizon: int
    early_start: int
    max_delay: int
    no_show_after: int | None
    zone_transfer: int | None
    freeze: int
    last_read: list[dict[str, Any]]
    """Holds one item: the visits of the plan that was checked last."""
    void_restrictions: dict[tuple[object, ...], str]
    """By procedure and restrictions, why they cannot be meant. Empty text if they can."""


_rulebooks: dict[int, Rulebook] = {}


def rulebook_of(facility: Facility, exams: TimedProtocols) -> Rulebook:
    """Cached while the facility lives. Two threads may both build it, which is harmless."""
    key = id(facility)
    if (book := _rulebooks.get(key)) is None:
        book = _rulebooks[key] = _rulebook(facility, exams)
        weakref.finalize(facility, _rulebooks.pop, key, None)
    return book


def _rulebook(facility: Facility, exams: TimedProtocols) -> Rulebook:
    return Rulebook(
        procedures={p.id: _procedure(p, facility, exams) for p in facility.procedures},
        resources={resource.id: _resource(resource, facility) for resource in facility.resources},
        zones={resource.id: resource.zone for resource in facility.resources if resource.zone},
        horizon=whole_seconds(facility.horizon_hours * 60),
        early_start=whole_seconds(facility.early_start_minutes),
        max_delay=whole_seconds(facility.max_delay_minutes),
        no_show_after=_seconds_if_set(facility.no_show_after_minutes),
        zone_transfer=_seconds_if_set(facility.zone_transfer_minutes),
        freeze=whole_seconds(facility.freeze_minutes),
        last_read=[{}],
        void_restrictions={},
    )


def _resource(resource: Resource, facility: Facility) -> ResourceRules:
    hours = OpeningHours(resource, facility.holidays, facility.zone_info)
    return ResourceRules(
        capacity=resource.capacity,
        hours=hours if _has_hours(resource) else None,
        overtime=whole_seconds(resource.overtime_minutes),
        changeover=None if resource.changeover is None else _changeover(resource.changeover),
        is_pool=resource.shifts is not None,
    )


def _has_hours(resource: Resource) -> bool:
    return resource.open is not None or resource.shifts is not None or bool(resource.dates)


def _changeover(changeover: Changeover) -> ChangeoverRules:
    return ChangeoverRules(
        by=changeover.by,
        seconds=whole_seconds(changeover.minutes),
        pairs={(pair.from_, pair.to): whole_seconds(pair.minutes) for pair in changeover.pairs},
    )


def _procedure(procedure: Procedure, facility: Facility, exams: TimedProtocols) -> ProcedureRules:
    indexes = {step.id: index for index, step in enumerate(procedure.steps)}
    return ProcedureRules(
        steps=tuple(_step(step, procedure, indexes, facility, exams) for step in procedure.steps),
        step_ids=list(indexes),
        holds=tuple(
            HoldRules(
                frozenset(hold.any_of), indexes[hold.from_], indexes[hold.last], not hold.until
            )
            for hold in procedure.holds
        ),
    )


def _step(
    step: Step,
    procedure: Procedure,
    indexes: dict[str, int],
    facility: Facility,
    exams: TimedProtocols,
) -> StepRules:
    holds = procedure.holds
    around = [
        index for index, hold in enumerate(holds) if hold_spans_step(hold, step.id, procedure)
    ]
    earlier, with_patient = procedure.earlier, facility.patient_steps[procedure.id]
    in_visit = any(step.id == later or step.id in earlier[later] for later in with_patient)
    patient_stays = in_visit and not earlier[step.id].isdisjoint(with_patient)
    min_wait = whole_seconds(step.wait.min_minutes)
    return StepRules(
        id=step.id,
        after=tuple(indexes[earlier] for earlier in step.after),
        choices=tuple(map(frozenset, step.choices)),
        seconds=(
            {resource: whole_seconds(minutes) for resource, minutes in step.minutes.items()}
            if isinstance(step.minutes, dict)
            else whole_seconds(step.minutes)
        ),
        protocol=_protocol(exams[procedure.id][step.id]) if step.protocol else None,
        min_wait=min_wait,
        max_wait=_seconds_if_set(step.wait.max_minutes),
        stretch_millionths=round(step.wait.stretch * MILLION),
        family=step.family,
        dose=step.dose,
        holds=tuple(around),
        room=max(around, key=lambda index: indexes[holds[index].from_], default=None),
        with_patient=step.id in with_patient,
        in_visit=in_visit,
        waits_in_a_hold=any(
            hold.from_ in earlier[step.id] and step.id in {hold.last, *earlier[hold.last]}
            for hold in holds
        ),
        same_day=patient_stays and min_wait < NIGHT and _can_meet_a_closure(procedure, facility),
    )


def _can_meet_a_closure(procedure: Procedure, facility: Facility) -> bool:
    names = [name for step in procedure.steps for choice in step.choices for name in choice]
    names += [name for hold in procedure.holds for name in hold.any_of]
    return any(_has_hours(facility.resources_by_id[name]) for name in names)


def _protocol(exam: TimedProtocol) -> ProtocolRules:
    seconds = {
        scanner: math.ceil(round(max(segment.end for segment in timeline.segments), 9))
        for scanner, timeline in exam.timelines.items()
    }
    return ProtocolRules(seconds, exam.scanners.choice, exam.scanners.hold)


def hold_spans_step(hold: Hold, step: str, procedure: Procedure) -> bool:
    earlier = procedure.earlier
    return step in (hold.from_, hold.through) or (
        hold.from_ in earlier[step] and step in earlier[hold.last]
    )


def _seconds_if_set(minutes: float | None) -> int | None:
    return None if minutes is None else whole_seconds(minutes)
