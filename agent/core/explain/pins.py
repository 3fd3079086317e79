"""`pin_broken` alerts, with the rule that is in the way."""

from collections.abc import Iterator, Sequence

from agent.core.explain.comparison import PlanRow
from agent.core.explain.waits import Cause, Waits
from agent.core.explain.wording import pinned_place, restriction_text
from agent.core.state.cases.pins import pinned_holds
from agent.core.state.cases.workflow import allowed
from agent.core.state.model import Case, FloorState, Pin
from agent.core.state.phrases import clock, outage_text
from schemas.plan import Alert, Unscheduled
from schemas.values import whole_seconds


def broken_pins(
    state: FloorState, waits: Waits, unscheduled: Sequence[Unscheduled]
) -> Iterator[Alert]:
    reasons = {row.case: row.reason for row in unscheduled}
    for case in state.cases.values():
        for name, pin in case.pins.items():
            row = waits.timetable.steps_of(case.id).get(name)
            if case.id in reasons and name not in case.runs:
                cause = Cause(f"the case is unscheduled ({reasons[case.id]})", None)
            elif row is None or row.status != "planned":
                continue
            elif lost := _lost_resources(state, case, row, waits):
                cause = _off_its_resource(state, case, row, lost[0], waits)
            elif pin.start_as_of(state.now) not in (None, row.start):
                cause = _off_its_time(state, case, row, waits)
            else:
                continue
            detail = f"{name} cannot keep its pin{_pin_text(state, pin)}: {cause.text}"
            yield Alert(
                kind="pin_broken", case=case.id, step=name, resource=cause.resource, detail=detail
            )


def _pin_text(state: FloorState, pin: Pin) -> str:
    time = "" if pin.start is None else f" at {clock(state, pin.start, pin.start)}"
    return f"{time} on {place}" if (place := pinned_place(pin)) else time


def _lost_resources(state: FloorState, case: Case, row: PlanRow, waits: Waits) -> list[str]:
    """A hold that has begun is a fact, and its pin has no effect."""
    pin, procedure = case.pins[row.step], state.facility.procedures_by_id[case.procedure]
    lost = [name for name in pin.resources if name not in row.resources]
    for index, name in pinned_holds(procedure, row.step, pin).items():
        if index not in case.held and name not in waits.timetable.held_by(case.id):
            lost.append(name)
    return lost


def _off_its_resource(
    state: FloorState, case: Case, row: PlanRow, name: str, waits: Waits
) -> Cause:
    procedure = state.facility.procedures_by_id[case.procedure]
    lists = (*procedure.steps_by_id[row.step].choices, *(h.any_of for h in procedure.holds))
    if not any(name in allowed(names, case.facts) for names in lists):
        return Cause(restriction_text(case, name), name)
    start = case.pins[row.step].start or row.start
    slot = row._replace(start=start, end=start + row.end - row.start, resources=(name,))
    return (
        _out_of_use(state, case, slot, [name], waits)
        or _rival(state, slot, waits)
        or Cause(f"{name} cannot be reached within the waits and the zone of its steps", name)
    )


def _off_its_time(state: FloorState, case: Case, row: PlanRow, waits: Waits) -> Cause:
    pin = case.pins[row.step]
    assert pin.start is not None
    slot = row._replace(start=pin.start, end=pin.start + row.end - row.start)
    needs = waits.needs(case, row.step)
    needed = [need.left[0] for need in needs if len(need.left) == 1]
    if cause := _out_of_use(state, case, slot, needed, waits):
        return cause
    if pin.start_as_of(state.now) == pin.start < state.now:
        return Cause("that time passed without a start", None)
    if rule := _too_soon_or_late(state, case, slot, waits):
        return Cause(rule, None)
    if other := waits.other_exam(case, slot.start, slot.end):
        return Cause(waits.other_exam_text(other, slot.start), None)
    still = waits.standstill(case, needs, max(1, slot.end - slot.start), slot.start, slot.start + 1)
    return (
        (still and _out_of_use(state, case, slot, [still[0].resource], waits))
        or _rival(state, slot._replace(resources=pin.resources or row.resources), waits)
        or next(iter(waits.causes(case, row, slot.start) if row.start > slot.start else ()), None)
        or Cause("its resources are not all open and free then", None)
    )


def _out_of_use(
    state: FloorState, case: Case, slot: PlanRow, names: Sequence[str], waits: Waits
) -> Cause | None:
    for outage in state.outages:
        overlaps = outage.start < slot.end and slot.start < (outage.end or slot.end)
        if overlaps and outage.resource in names:
            return Cause(outage_text(state, outage, seen_from=outage.start), outage.resource)
    for name in names:
        for closure in waits.closures.during(case, name, slot.start, slot.end):
            return Cause(waits.closures.text(closure, slot.start), name)
    return None


def _too_soon_or_late(state: FloorState, case: Case, slot: PlanRow, waits: Waits) -> str | None:
    early = whole_seconds(state.facility.early_start_minutes) if case.arrived_at else 0
    due = max(0 if case.runs else case.appointment - early, case.expected_at or 0)
    if due > slot.start:
        return f"the patient is not due until {clock(state, due, slot.start)}"
    step = state.facility.procedures_by_id[case.procedure].steps_by_id[slot.step]
    if not step.after:
        return None
    rows = waits.timetable.steps_of(case.id)
    last = max((rows[name] for name in step.after), key=lambda before: before.end)
    wait, longest = slot.start - last.end, step.wait.max_minutes
    if wait < whole_seconds(step.wait.min_minutes):
        return f"{last.step} does not end early enough"
    if longest is not None and wait > whole_seconds(longest):
        return f"that is more than {longest:g} minutes after {last.step}"
    return None


def _rival(state: FloorState, slot: PlanRow, waits: Waits) -> Cause | None:
    for name in sorted(slot.resources):
        other = waits.timetable.next_to_end(name, slot.start)
        alone = state.facility.resources_by_id[name].capacity == 1
        if alone and other and other.case != slot.case and other.start < slot.end:
            user = f"{other.step} of {other.case}" if other.step else other.case
            return Cause(f"{name} is taken by {user}", name)
    return None
