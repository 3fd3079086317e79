"""What changed since the last version of the plan, and why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from agent.core.explain.comparison import Comparison, PlanRow
from agent.core.explain.reasons import Reasons
from agent.core.explain.timetable import Timetable
from agent.core.explain.together import told_once
from agent.core.explain.waits import Waits
from agent.core.explain.wording import swap_text
from agent.core.state.model import FloorState, Note
from agent.core.state.overruns import Overruns
from agent.core.state.phrases import clock
from schemas.plan import Change, PlanHold, PlanStep, Tier, Unscheduled


def changes(
    state: FloorState,
    steps: Sequence[PlanStep],
    holds: Sequence[PlanHold],
    unscheduled: Sequence[Unscheduled],
    notes: Sequence[Note],
    tier: Tier,
    waits: Waits | None = None,
    kpis: Mapping[str, float] | None = None,
) -> tuple[Change, ...]:
    """Against `state.plan`. A step that starts or ends is a fact, not a change."""
    waits = waits or Waits(state, Timetable.of(steps, holds), Overruns(state))
    comparison = Comparison(state.plan, steps, holds, waits.timetable.steps_of)
    reasons = Reasons(state, comparison, notes, tier, waits, kpis or {})
    was_out = {row.case: row.reason for row in state.plan.unscheduled} if state.plan else {}
    added = list(_additions(state, comparison, reasons, was_out))
    moves = list(_moves(comparison, reasons))
    return (
        *added,
        *told_once(state, comparison, reasons, moves),
        *_hold_changes(state, comparison, reasons, holds, [*added, *moves]),
        *(
            Change(case=row.case, kind="unscheduled", why=reasons.unscheduled(row))
            for row in unscheduled
            if was_out.get(row.case) != row.reason
        ),
        *_removals(state, comparison, reasons, waits.timetable, unscheduled),
    )


def _moves(comparison: Comparison, reasons: Reasons) -> Iterator[Change]:
    for key, new in comparison.new.items():
        old = comparison.old.get(key)
        if old is None or new.status != "planned":
            continue
        if new.start != old.start or old.status != "planned":
            why = reasons.moved(old, new) + _swap_text(old, new)
            minutes = round((new.start - old.start) / 60, 2)
            yield Change(case=new.case, step=new.step, kind="moved", minutes=minutes, why=why)
        elif new.resources != old.resources:
            why = reasons.moved(old, new) + _swap_text(old, new)
            yield Change(case=new.case, step=new.step, kind="reassigned", why=why)


def _swap_text(old: PlanRow, new: PlanRow) -> str:
    return f"; now {swap}" if (swap := swap_text(old, new)) else ""


def _additions(
    state: FloorState, comparison: Comparison, reasons: Reasons, was_out: dict[str, str]
) -> Iterator[Change]:
    """One change for a case that enters the plan, or one for each step that a case gains."""
    added = defaultdict(list)
    for key, new in comparison.new.items():
        if new.status == "planned" and key not in comparison.old:
            added[new.case].append(new)
    for name, rows in added.items():
        why = reasons.added(rows, was_out.get(name))
        for row in rows:
            why = reasons.past_reserved_time(
                why, row, max(state.cases[name].appointment, state.now)
            )
        procedure = state.facility.procedures_by_id[state.cases[name].procedure]
        if name in was_out or len(rows) == len(procedure.steps) - len(state.cases[name].runs):
            yield Change(case=name, kind="added", why=why)
        else:
            yield from (Change(case=name, step=row.step, kind="added", why=why) for row in rows)


def _hold_changes(
    state: FloorState,
    comparison: Comparison,
    reasons: Reasons,
    holds: Sequence[PlanHold],
    moves: Sequence[Change],
) -> Iterator[Change]:
    """A new chair or room is told with the step that takes it, unless that step moved anyway."""
    swaps = [
        (old, new)
        for case, olds in comparison.old_holds.items()
        if len(olds) == len(news := comparison.new_holds.get(case, ()))
        for old, new in zip(olds, news, strict=True)
        if old.resources != new.resources
    ]
    if not swaps:
        return
    told = {(change.case, change.step) for change in moves}
    held = defaultdict(list)
    for row in holds:
        held[row.case].append(row.resource)
    for old, new in swaps:
        case = state.cases[new.case]
        procedure = state.facility.procedures_by_id[case.procedure]
        step = procedure.holds[held[case.id].index(new.resources[0])].from_
        if step not in case.runs and (case.id, step) not in told:
            told.add((case.id, step))
            why = reasons.hold_changed(old, new) + _swap_text(old, new)
            yield Change(case=case.id, step=step, kind="reassigned", why=why)


def _removals(
    state: FloorState,
    comparison: Comparison,
    reasons: Reasons,
    timetable: Timetable,
    unscheduled: Sequence[Unscheduled],
) -> Iterator[Change]:
    out = {row.case for row in unscheduled}
    gone = [key for key in comparison.old if key not in comparison.new and key[0] not in out]
    was_out = [row.case for row in state.plan.unscheduled] if state.plan else []
    suspects = dict.fromkeys([case for case, _ in gone] + [c for c in was_out if c not in out])
    staying = {case for case in suspects if timetable.steps_of(case)}
    for case in suspects:
        if case not in staying:
            yield Change(case=case, kind="removed", why=_why_removed(state, case, comparison))
    for case, step in gone:
        if case in staying:
            why = reasons.note_on(case) or f"{step} is no longer part of its procedure"
            yield Change(case=case, step=step, kind="removed", why=why)


def _why_removed(state: FloorState, name: str, comparison: Comparison) -> str:
    case = state.cases.get(name)
    if name in state.aliases:
        return f"{name} is the same exam as {state.aliases[name]}"
    if case is None:
        started = any(
            use.status != "planned" for use in comparison.old.values() if use.case == name
        )
        return (
            f"{name} is finished" if started else f"{name} never started, and its time is long past"
        )
    if case.status == "booked":
        return f"{name} is booked for {clock(state, case.appointment)}, beyond the horizon"
    return f"{name} was cancelled" if case.status == "cancelled" else f"{name} did not show"
