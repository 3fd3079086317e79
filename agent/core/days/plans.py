"""What the record keeps of the plans: the morning's, and each patient's forecast on arrival."""

from collections import defaultdict
from dataclasses import replace

from agent.core.days.dates import date_of, span_of
from agent.core.state.cases.logs import NO_LOG
from agent.core.state.model import FloorState
from agent.core.state.records import PlannedUse
from schemas.plan import Plan


def note_plan(state: FloorState, plan: Plan) -> None:
    """Call it as `plan` is about to replace `state.plan`, once its forecasts have been noted."""
    for name, forecast in state.arrival_forecasts.items():
        log = state.case_logs.get(name, NO_LOG)
        if log.forecast is None or log.forecast.starts != forecast.starts:
            state.case_logs[name] = replace(log, forecast=forecast)
    today = span_of(state.facility, date_of(state.facility, state.now))
    if state.morning not in today:
        cases = [case for case in state.cases.values() if case.appointment in today]
        if any(case.arrived_at for case in cases):
            # Bookings that came together with the first patient are only in the new plan.
            state.morning, uses = state.now, _planned(plan) | _planned(state.plan)
            for case in cases:
                log = state.case_logs.get(case.id, NO_LOG)
                state.case_logs[case.id] = replace(log, morning_plan=tuple(uses.get(case.id, ())))


def _planned(plan: Plan | None) -> dict[str, list[PlannedUse]]:
    found = defaultdict(list)
    for row in plan.steps if plan else ():
        if row.status == "planned":
            start, end = int(row.start.timestamp()), int(row.end.timestamp())
            found[row.case].append(PlannedUse(row.step, row.resources, start, end))
    return found
