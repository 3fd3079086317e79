"""Each case's rows of a plan, kept beside its route so that an unchanged case costs nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from agent.core.explain.timetable import CaseUses, case_uses
from agent.core.state.cases.status import finished
from agent.core.state.model import Case, FloorState
from schemas.facility import Procedure
from schemas.plan import PlanHold, PlanStep, Status
from schemas.timestamps import to_moment
from solvers.floor.problem import Placement, Route


class CaseRows(NamedTuple):
    """One case's route, and the steps and holds that a plan shows for it."""

    case: Case | None
    """The state that the rows were made from. None for rows read back from a plan."""
    procedure: Procedure
    route: Route
    steps: tuple[PlanStep, ...]
    holds: tuple[PlanHold, ...]
    uses: CaseUses
    """The same steps and holds, as alerts and reasons read them."""
    is_over: bool = False
    """Whether `case` has all its steps done."""


@lru_cache(maxsize=32_768)
def moment(instant: int, zone: ZoneInfo) -> datetime:
    return to_moment(instant, zone)


def case_rows(state: FloorState, case: Case, route: Route, old: CaseRows | None) -> CaseRows:
    """Rows that say the same as in `old` are the same objects."""
    procedure, zone = state.facility.procedures_by_id[case.procedure], state.facility.zone_info
    old_rows = {} if old is None else {row.step: row for row in old.steps}
    steps = []
    for step in procedure.steps:
        if (at := route.steps.get(step.id)) is None:
            continue
        status, row = _status(case, step.id), old_rows.get(step.id)
        stays = old is not None and old.route.steps.get(step.id) == at
        if row is None or not stays or (row.status, row.resources) != (status, at.resources):
            row = PlanStep(
                case=case.id,
                step=step.id,
                status=status,
                resources=at.resources,
                start=moment(at.start, zone),
                end=moment(at.end, zone),
                batch=at.batch,
            )
        steps.append(row)
    holds = tuple(
        PlanHold(case=case.id, resource=name, start=moment(start, zone), end=moment(end, zone))
        for name, start, end in _hold_spans(procedure, route, state.now)
    )
    holds = old.holds if old and old.holds == holds else holds
    uses, is_over = case_uses(steps, holds), finished(state.facility, case)
    return CaseRows(case, procedure, route, tuple(steps), holds, uses, is_over)


def _status(case: Case, step: str) -> Status:
    run = case.runs.get(step)
    return "planned" if run is None else "done" if run.done else "running"


def _hold_spans(procedure: Procedure, route: Route, now: int) -> Iterator[tuple[str, int, int]]:
    for h, hold in enumerate(procedure.holds):
        if h in route.holds:
            start, last = route.steps[hold.from_].start, route.steps.get(hold.last)
            if last is None:
                end = max(now, *(at.end for at in route.steps.values()))
            else:
                end = last.start if hold.until else last.end
            yield route.holds[h], start, max(start, end)


def promised_routes(state: FloorState, rows: Mapping[str, CaseRows]) -> dict[str, Route]:
    """Each case's route in the last plan, less the steps that had started and are to do again."""
    routes = {name: shown.route for name, shown in rows.items()}
    for name, shown in rows.items():
        case = state.cases.get(name)
        if case is None or case is shown.case:
            continue
        if undone := {s.step for s in shown.steps if s.status != "planned"} - case.runs.keys():
            steps, holds = shown.route
            routes[name] = Route(
                {step: at for step, at in steps.items() if step not in undone},
                {h: r for h, r in holds.items() if shown.procedure.holds[h].from_ not in undone},
            )
    return routes


def still_fit(state: FloorState, rows: Mapping[str, CaseRows]) -> bool:
    cases, procedures = state.cases, state.facility.procedures_by_id
    return all(
        name not in cases or procedures[cases[name].procedure] is shown.procedure
        for name, shown in rows.items()
    )


def rows_of_published_plan(state: FloorState) -> dict[str, CaseRows]:
    """As far as they still fit the cases and the facility, which may both have changed since."""
    steps, holds = defaultdict(list), defaultdict(list)
    for step in state.plan.steps if state.plan else ():
        steps[step.case].append(step)
    for hold in state.plan.holds if state.plan else ():
        holds[hold.case].append(hold)
    return {
        name: _read_back(state, case, steps[name], holds[name])
        for name in steps
        if (case := state.cases.get(name)) is not None
    }


def _read_back(
    state: FloorState, case: Case, steps: list[PlanStep], holds: list[PlanHold]
) -> CaseRows:
    procedure, known = (
        state.facility.procedures_by_id[case.procedure],
        state.facility.resources_by_id,
    )
    steps = [row for row in steps if row.step in procedure.steps_by_id]

    def still_apply(row: PlanStep) -> bool:
        needs_none = row.status == "planned" and not procedure.steps_by_id[row.step].choices
        return not needs_none and all(name in known for name in row.resources)

    placements: Mapping[str, Placement] = {
        row.step: Placement(
            int(row.start.timestamp()),
            int(row.end.timestamp()),
            row.resources if still_apply(row) else (),
            row.batch,
        )
        for row in steps
    }
    whole = len(holds) == len(procedure.holds)
    held = {h: row.resource for h, row in enumerate(holds) if whole and row.resource in known}
    route = Route(placements, held)
    return CaseRows(None, procedure, route, tuple(steps), tuple(holds), case_uses(steps, holds))
