"""The alerts of a plan. Their words never depend on now, or time alone would make new versions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from agent.core.explain.comparison import PlanRow
from agent.core.explain.lateness import Lateness
from agent.core.explain.pins import broken_pins
from agent.core.explain.running import running_alerts
from agent.core.explain.sar import sar_alerts
from agent.core.explain.timetable import Timetable
from agent.core.explain.waits import Waits
from agent.core.state.cases.status import finished, holding
from agent.core.state.model import Case, FloorState, Outage
from agent.core.state.outages import in_force
from agent.core.state.overruns import Overruns
from agent.core.state.phrases import clock, outage_text
from agent.core.state.tracer import calibrated_mbq_left
from schemas.facility import Step
from schemas.plan import Alert, PlanHold, PlanStep, Unscheduled
from schemas.values import whole_seconds

_ROUNDING_MBQ = 1e-3


def alerts(
    state: FloorState,
    steps: Sequence[PlanStep],
    holds: Sequence[PlanHold],
    unscheduled: Sequence[Unscheduled],
    changed: Collection[str] | None = None,
    waits: Waits | None = None,
) -> tuple[Alert, ...]:
    """`changed` are the cases that are not as `state.plan` has them. By default, all are."""
    waits = waits or Waits(state, Timetable.of(steps, holds), Overruns(state))
    suspects = {row.case for row in steps} if changed is None else changed
    found = [
        *_late_patients(state, waits, suspects, unscheduled),
        *running_alerts(state, waits.overruns),
        *_missed_windows(state, waits.timetable),
        *_interruptions(state, waits, holds),
        *_shortages(state, unscheduled),
        *_recalled_doses(state),
        *sar_alerts(state),
        *broken_pins(state, waits, unscheduled),
    ]
    return tuple(sorted(found, key=lambda a: (a.kind, a.case or "", a.step or "", a.detail)))


def _late_patients(
    state: FloorState, waits: Waits, changed: Collection[str], unscheduled: Sequence[Unscheduled]
) -> Iterator[Alert]:
    """A case that was on time and has not changed is on time still."""
    lateness, out = Lateness(state, waits), {row.case: row for row in unscheduled}
    shown = state.plan.alerts if state.plan else ()
    for name in {*changed, *(alert.case for alert in shown if alert.case)} - out.keys():
        if name in state.cases and waits.timetable.steps_of(name):
            yield from lateness.of_planned(state.cases[name])
    for name, row in out.items():
        yield from lateness.of_unscheduled(state.cases[name], row)


def _missed_windows(state: FloorState, timetable: Timetable) -> Iterator[Alert]:
    bounded = {
        procedure.id: [s for s in procedure.steps if s.after and s.wait.max_minutes is not None]
        for procedure in state.facility.procedures
    }
    if not any(bounded.values()):
        return
    # Only a case under way may miss a window.
    watched = [
        (case, step)
        for case in state.cases.values()
        if case.runs and case.status == "booked"
        for step in bounded[case.procedure]
        if step.id not in case.runs or not case.runs[step.id].done
    ]
    for case, step in watched:
        if detail := _missed_window(state, case, step, timetable.steps_of(case.id)):
            yield Alert(kind="window_missed", case=case.id, step=step.id, detail=detail)


def _missed_window(
    state: FloorState, case: Case, step: Step, rows: Mapping[str, PlanRow]
) -> str | None:
    before = [rows[name] for name in step.after if name in rows]
    if len(before) < len(step.after):
        return None
    last = max(before, key=lambda row: row.end)
    row = rows.get(step.id)
    wait = (row.start if row else state.now) - last.end
    if wait <= whole_seconds(step.wait.max_minutes or 0):
        return None
    window = f"within {step.wait.max_minutes:g} minutes of the end of {last.step}"
    if run := case.runs.get(step.id):
        return f"{step.id} started at {clock(state, run.start, run.start)}, not {window}"
    return f"{step.id} cannot start {window}"


def _interruptions(state: FloorState, waits: Waits, holds: Sequence[PlanHold]) -> Iterator[Alert]:
    down: defaultdict[str, list[Outage]] = defaultdict(list)
    for outage in in_force(state, state.now):
        down[outage.resource].append(outage)
    if not down:
        return
    running = [
        row
        for case, step in waits.overruns.running
        if (row := waits.timetable.steps_of(case.id).get(step))
    ]
    for resource, outages in down.items():
        users: list[tuple[str, str | None]] = [
            (row.case, row.step) for row in running if resource in row.resources
        ]
        holders = dict.fromkeys(row.case for row in holds if row.resource == resource)
        for case in holders:
            users += [
                (case, None) for r in holding(state.facility, state.cases[case]) if r == resource
            ]
        capacity = state.facility.resources_by_id[resource].capacity
        # With some units down, nobody is interrupted while the others are enough.
        if len(users) + sum(outage.units or capacity for outage in outages) <= capacity:
            continue
        worst = max(outages, key=lambda o: (o.units or capacity, o.end is None, o.end))
        cause = outage_text(state, worst, seen_from=worst.start)
        for case, step in dict.fromkeys(users):
            detail = f"{cause}, and " + (f"{step} is running on it" if step else f"{case} holds it")
            yield Alert(kind="interrupted", case=case, step=step, resource=resource, detail=detail)


def _shortages(state: FloorState, unscheduled: Sequence[Unscheduled]) -> Iterator[Alert]:
    for row in unscheduled:
        if row.reason == "no_tracer":
            case = state.cases[row.case]
            weight_kg = case.weight_kg or state.facility.default_weight_kg
            doses = [
                f"{step.dose.mbq_for(weight_kg):.0f} MBq of {step.dose.tracer}"
                for step in state.facility.procedures_by_id[case.procedure].steps
                if step.dose and step.id not in case.runs
            ]
            detail = f"the batches cannot supply {' and '.join(doses)} for {case.id}"
            yield Alert(kind="tracer_short", case=case.id, detail=detail)
    for name, left in calibrated_mbq_left(state).items():
        batch = state.batches[name]
        usable = batch.status != "recalled" and state.now <= (batch.expires_at or state.now)
        if usable and left < -_ROUNDING_MBQ:
            detail = f"more was drawn from batch {name} of {batch.tracer} than it held"
            yield Alert(kind="tracer_short", detail=detail)


def _recalled_doses(state: FloorState) -> Iterator[Alert]:
    recalled = {batch.id for batch in state.batches.values() if batch.status == "recalled"}
    for case in state.cases.values() if recalled else ():
        for step, run in case.runs.items():
            if run.draw and run.draw.batch in recalled and not finished(state.facility, case):
                detail = f"{case.id} had a dose from batch {run.draw.batch}, which was recalled"
                yield Alert(kind="tracer_recalled", case=case.id, step=step, detail=detail)
