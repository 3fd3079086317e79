"""How far a case has come."""

from collections.abc import Iterator

from agent.core.state.model import Case
from schemas.facility import Facility


def finished(facility: Facility, case: Case) -> bool:
    steps = facility.procedures_by_id[case.procedure].steps
    return len(case.runs) == len(steps) and all(run.done for run in case.runs.values())


def holding(facility: Facility, case: Case) -> Iterator[str]:
    """The resources of the holds that have begun and are not over."""
    holds = facility.procedures_by_id[case.procedure].holds
    for index, resource in case.held.items():
        last = case.runs.get(holds[index].last)
        if last is None or not (last.done or holds[index].until):
            yield resource


def in_use(facility: Facility, case: Case) -> list[str]:
    running = [name for run in case.runs.values() if not run.done for name in run.resources]
    return list(dict.fromkeys((*running, *holding(facility, case))))
