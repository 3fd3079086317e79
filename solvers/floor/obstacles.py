"""Why a case is left out: what would have to change for it to fit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from schemas.facility import Step
from solvers.floor import calendar, facts
from solvers.floor.encoding import Encoding, copy_solution
from solvers.floor.facility_tables import template_of
from solvers.floor.kernels.building import probe_unscheduled
from solvers.floor.kernels.records import FOREVER, MILLION, NONE, Array, Solution
from solvers.floor.lengths import Length
from solvers.floor.problem import Problem, Visit


class NoResource(NamedTuple):
    """A step has no resource that it could take."""

    step: str
    resources: tuple[str, ...]
    """None of these is working and open for long enough."""


class NoTracer(NamedTuple):
    """The case would fit, but no batch has enough for the dose of a step."""

    step: str
    mbq: float
    at: int
    """When the step could start if there were tracer."""
    mbq_left: float
    """In the fullest batch at that time, beside the planned doses."""


class NoSlot(NamedTuple):
    """The case has no free appointment slot before its deadline."""

    first_start: int | None
    """The first that is free, or None if the case's waits cannot be kept at any time."""


Obstacle = NoResource | NoTracer | NoSlot


def find_obstacles(encoding: Encoding, solution: Solution) -> Mapping[str, Obstacle]:
    data, problem = encoding.data, encoding.problem
    unscheduled = solution.order[~solution.chains["placed"][solution.order]]
    firsts = unscheduled[data.chains["previous"][unscheduled] == NONE]
    if not len(firsts):
        return {}
    trial, fits = copy_solution(solution), np.zeros(len(firsts), np.bool_)
    trial.steps["not_before"], trial.requirements["preferred"] = 0, NONE
    _probe_without_limits(encoding, trial, firsts, fits)
    left = _becquerels_left(encoding, solution)
    found: dict[str, Obstacle] = {}
    for c, fit in zip(data.chains["case"][firsts].tolist(), fits, strict=True):
        visit, first = problem.visits[c], encoding.first_steps[c]
        starts = trial.steps["start"][first : first + len(visit.procedure.steps)].tolist()
        if fit and starts[0] <= facts.deadline(problem, visit):
            found[visit.id] = _missing_dose(encoding, visit, starts, left) or NoSlot(starts[0])
        else:
            found[visit.id] = _missing_resource(problem, visit) or NoSlot(
                starts[0] if fit else None
            )
    return found


def _probe_without_limits(encoding: Encoding, trial: Solution, firsts: Array, fits: Array) -> None:
    data = encoding.data
    deadlines = data.cases["deadline"].copy()
    data.cases["deadline"], data.parameters["ignore_tracer"] = FOREVER, True
    try:
        probe_unscheduled(data, trial, firsts, fits)
    finally:
        data.cases["deadline"], data.parameters["ignore_tracer"] = deadlines, False


def _becquerels_left(encoding: Encoding, solution: Solution) -> Array:
    steps, left = encoding.data.steps, encoding.data.batches["left"].copy()
    drawn = solution.chains["placed"][steps["chain"]] & ~steps["started"]
    drawn &= solution.steps["batch"] != NONE
    np.subtract.at(left, solution.steps["batch"][drawn], solution.steps["becquerels"][drawn])
    return left


def _missing_dose(
    encoding: Encoding, visit: Visit, starts: list[int], left: Array
) -> NoTracer | None:
    """Of the case's doses, the one that its tracer falls furthest short of."""
    doses = []
    for step, at in zip(visit.procedure.steps, starts, strict=True):
        if step.dose is not None and step.id not in visit.started.steps:
            half_life = encoding.problem.facility.tracers_by_id[step.dose.tracer].half_life_seconds
            activities = [
                becquerels / MILLION * 2 ** min((batch.calibrated_at - at) / half_life, 60)
                for batch, becquerels in zip(encoding.stock, left.tolist(), strict=True)
                if batch.tracer == step.dose.tracer and batch.arrives_at <= at <= batch.expires_at
            ]
            mbq = step.dose.mbq_for(visit.weight_kg)
            doses.append(NoTracer(step.id, mbq, at, max([0.0, *activities])))
    return min(doses, key=lambda dose: dose.mbq_left - dose.mbq, default=None)


def _missing_resource(problem: Problem, visit: Visit) -> NoResource | None:
    zone = facts.locate_patient(problem, visit).zone if visit.started.steps else None
    resources, earliest = problem.facility.resources_by_id, max(visit.release, problem.now)
    if earliest > facts.deadline(problem, visit):
        return None  # It is too late for any resource.
    lengths = template_of(problem.facility, visit.procedure).lengths
    for place, step in enumerate(visit.procedure.steps):
        if step.id in visit.started.steps:
            continue
        latest = facts.deadline(problem, visit) if place == 0 else FOREVER
        for options in _lists(visit, step, lengths[step.id]):
            reachable = [n for n in options if zone is None or resources[n].zone in (None, zone)]
            if not any(
                max(window.opens, earliest) <= min(latest, window.limit - options[name])
                for name in reachable
                for window in calendar.windows(problem, resources[name])
            ):
                return NoResource(step.id, tuple(reachable or options))
    return None


def _lists(visit: Visit, step: Step, length: Length) -> Iterator[dict[str, int]]:
    """Each list that the step takes a resource from, with the least seconds for each."""
    lists = [(names, length.by_choice.get(place)) for place, names in enumerate(step.choices)]
    for place, hold in enumerate(visit.procedure.holds):
        if hold.from_ == step.id:
            lists.append((hold.any_of, length.by_hold.get(place)))
    for names, adds in lists:
        yield {n: length.shortest + (adds[n] - min(adds.values()) if adds else 0) for n in names}
