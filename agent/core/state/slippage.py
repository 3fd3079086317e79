"""How far the floor has fallen behind its last plan."""

from collections import defaultdict

from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from schemas.plan import PlanStep


def slippage(state: FloorState, overruns: Overruns) -> dict[str, int]:
    """By case, the most seconds that it is behind, or that one who shares a resource with it is.

    That is as far as a repair which keeps everybody in order would move it.
    """
    if state.plan is None:
        return {}
    resources: defaultdict[str, set[str]] = defaultdict(set)
    for hold in state.plan.holds:
        resources[hold.case].add(hold.resource)
    behind: defaultdict[str, int] = defaultdict(int)
    for row in state.plan.steps:
        case = state.cases.get(row.case)
        if case and case.status == "booked" and row.status != "done":
            resources[case.id].update(row.resources)
            behind[case.id] = max(behind[case.id], _behind(case, row, state.now, overruns))
    held_up: defaultdict[str, int] = defaultdict(int)
    for name, seconds in behind.items():
        for resource in resources[name]:
            held_up[resource] = max(held_up[resource], seconds)
    return {name: max([0, *(held_up[each] for each in resources[name])]) for name in behind}


def _behind(case: Case, row: PlanStep, now: int, overruns: Overruns) -> int:
    start, end = int(row.start.timestamp()), int(row.end.timestamp())
    if row.step in case.runs:
        return overruns.end(case, row.step) - end
    due = max(case.appointment if case.arrived_at is None else 0, case.expected_at or 0)
    # One who is put off beyond their place has left the queue, and holds up nobody.
    return max(now, due) - start if due < end else 0
