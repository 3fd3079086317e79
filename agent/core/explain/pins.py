"""`pin_broken` alerts, with the rule that is in the way."""

from collections.abc import Iterator, Mapping, Sequence

from agent.core.explain.reservations import ReservedTime
from agent.core.state.model import Case, FloorState, Pin
from agent.core.state.phrases import clock, outage_text
from schemas.facility import Step
from schemas.plan import Alert, PlanStep, Unscheduled
from schemas.values import whole_seconds


def broken_pins(
    state: FloorState, steps: Sequence[PlanStep], unscheduled: Sequence[Unscheduled]
) -> Iterator[Alert]:
    pinned = {case.id: case for case in state.cases.values() if case.pins}
    if not pinned:
        return
    rows = {(row.case, row.step): row for row in steps if row.case in pinned}
    reserved = ReservedTime(state)
    reasons = {row.case: row.reason for row in unscheduled}
    for case in pinned.values():
        for name, pin in case.pins.items():
            row = rows.get((case.id, name))
            if case.id in reasons and name not in case.runs:
                why = f"the case is unscheduled ({reasons[case.id]})"
            elif row and row.status == "planned" and not respects_pin(row, pin):
                why = _obstacle(state, case, row, rows, reserved) or _rival(state, row, pin, steps)
            else:
                continue
            place = f" on {' and '.join(pin.resources)}" if pin.resources else ""
            detail = f"{name} cannot keep its pin at {clock(state, pin.start, pin.start)}{place}"
            yield Alert(kind="pin_broken", case=case.id, step=name, detail=f"{detail}: {why}")


def respects_pin(row: PlanStep, pin: Pin) -> bool:
    return row.start.timestamp() == pin.start and set(pin.resources) <= set(row.resources)


def _obstacle(
    state: FloorState,
    case: Case,
    row: PlanStep,
    rows: Mapping[tuple[str, str], PlanStep],
    reserved: ReservedTime,
) -> str | None:
    pin = case.pins[row.step]
    step = state.facility.procedures_by_id[case.procedure].steps_by_id[row.step]
    end = pin.start + (row.end - row.start).total_seconds()
    for outage in state.outages:
        overlaps = outage.start < end and pin.start < (outage.end or end)
        if overlaps and outage.resource in _needed(step, pin):
            return outage_text(state, outage, seen_from=outage.start)
    if block := reserved.in_the_way(case, _needed(step, pin), pin.start, int(end)):
        return block
    if pin.start < state.now:
        return "that time passed without a start"
    if due := _due_after(state, case, pin.start):
        return f"the patient is not due until {clock(state, due, pin.start)}"
    if step.after:
        last = max((rows[case.id, name] for name in step.after), key=lambda before: before.end)
        wait, longest = pin.start - last.end.timestamp(), step.wait.max_minutes
        if wait < whole_seconds(step.wait.min_minutes):
            return f"{last.step} does not end early enough"
        if longest is not None and wait > whole_seconds(longest):
            return f"that is more than {longest:g} minutes after {last.step}"
    return None


def _needed(step: Step, pin: Pin) -> set[str]:
    return {*pin.resources, *(options[0] for options in step.choices if len(options) == 1)}


def _due_after(state: FloorState, case: Case, start: int) -> int | None:
    early = whole_seconds(state.facility.early_start_minutes) if case.arrived_at else 0
    due = max(0 if case.runs else case.appointment - early, case.expected_at or 0)
    return due if due > start else None


def _rival(state: FloorState, row: PlanStep, pin: Pin, steps: Sequence[PlanStep]) -> str:
    end = pin.start + (row.end - row.start).total_seconds()
    by_id = state.facility.resources_by_id
    wanted = {name for name in pin.resources or row.resources if by_id[name].capacity == 1}
    for other in steps:
        shared = other.case != row.case and wanted.intersection(other.resources)
        if shared and other.start.timestamp() < end and pin.start < other.end.timestamp():
            return f"{min(shared)} is taken by {other.step} of {other.case}"
    return "its resources are not all open and free then"
