"""The doses of a schedule that are still to be drawn."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from agent.core.state.tracer import calibrated_mbq
from solvers.floor.problem import Problem, Route


class PlannedDose(NamedTuple):
    """A dose that a schedule draws at a given time from a given batch."""

    case: str
    step: str
    tracer: str
    half_life_seconds: float
    mbq: float
    at: int
    batch: str

    def mbq_drawn(self, calibrated_at: int) -> float:
        """The calibrated MBq that it takes from a batch that is calibrated at that time."""
        return calibrated_mbq(self.mbq, self.at - calibrated_at, self.half_life_seconds)


def planned_doses(problem: Problem, routes: Mapping[str, Route]) -> Iterator[PlannedDose]:
    for visit in problem.visits:
        for step in visit.procedure.steps if visit.id in routes else ():
            at = routes[visit.id].steps[step.id]
            if step.dose and at.batch and step.id not in visit.started.steps:
                tracer = problem.facility.tracers_by_id[step.dose.tracer]
                mbq = step.dose.mbq_for(visit.weight_kg)
                yield PlannedDose(
                    visit.id, step.id, tracer.id, tracer.half_life_seconds, mbq, at.start, at.batch
                )


def drawn_by_batch(problem: Problem, routes: Mapping[str, Route]) -> dict[str, float]:
    """In calibrated MBq."""
    calibrations = {batch.id: batch.calibrated_at for batch in problem.stock}
    drawn: dict[str, float] = {}
    for dose in planned_doses(problem, routes):
        drawn[dose.batch] = drawn.get(dose.batch, 0) + dose.mbq_drawn(calibrations[dose.batch])
    return drawn
