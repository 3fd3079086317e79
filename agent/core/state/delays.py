"""How long each patient waits. docs/rules-objective.md defines a delay."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from agent.core.state.arrivals import ArrivalRules
from agent.core.state.model import FloorState
from schemas.facility import Procedure
from schemas.facility.visits import steps_of_visit
from schemas.plan import PlanStep
from schemas.values import whole_seconds


def delays(state: FloorState, steps: Sequence[PlanStep]) -> dict[str, int]:
    """In seconds, for each case whose steps with the patient are all among these rows of a plan."""
    rules, facility, found = ArrivalRules(state.facility), state.facility, {}
    for name, rows in groupby(steps, attrgetter("case")):
        if (case := state.cases.get(name)) is None:
            continue
        times = {row.step: (int(row.start.timestamp()), int(row.end.timestamp())) for row in rows}
        with_patient = facility.patient_steps[case.procedure]
        if with_patient and times.keys() >= set(with_patient):
            procedure = facility.procedures_by_id[case.procedure]
            spans = waits(procedure, with_patient, times, rules.delay_from(case, state.now))
            found[name] = sum(end - start for _, start, end in spans)
    return found


def waits(
    procedure: Procedure,
    with_patient: Sequence[str],
    times: Mapping[str, tuple[int, int]],
    delay_from: int,
) -> Iterator[tuple[str, int, int]]:
    """Each step that the patient waits for, with the start and the end of that wait."""
    free_from = delay_from
    for step in steps_of_visit(procedure, with_patient):
        if step.id not in times:
            continue
        start, end = times[step.id]
        if ends := [times[before][1] for before in step.after if before in times]:
            free_from = max(free_from, max(ends) + whole_seconds(step.wait.min_minutes))
        if start > free_from:
            yield step.id, free_from, start
        free_from = max(free_from, end)
