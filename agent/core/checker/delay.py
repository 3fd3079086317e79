"""The term `long_wait`: how long each patient waits, and what that counts for."""

from agent.core.checker.learned import learned_minutes
from agent.core.checker.listing import due, expected_by, is_awaited
from agent.core.checker.plan_view import CaseView, PlanView
from agent.core.checker.restrictions import left_of, why_void
from agent.core.state.model import NO_FACTS

_QUARTER = 15 * 60
_MARKS = range(_QUARTER, 13 * _QUARTER, _QUARTER)
_EMERGENCY_GRACE = 5 * 60


def long_wait(view: PlanView, visit: CaseView) -> float:
    """In seconds, before the priority weight. The case must have all its steps in the plan."""
    delay = _delay(view.now, visit)
    past_marks = sum(delay - mark for mark in _MARKS if mark < delay)
    return past_marks and past_marks * _visit_seconds(view, visit) / _QUARTER


def _delay(now: int, visit: CaseView) -> int:
    case = visit.case
    grace = _EMERGENCY_GRACE if case.priority == "emergency" else 0
    if is_awaited(case) and now > expected_by(case) + grace:
        return 0
    expected = due(case) if case.priority == "emergency" else expected_by(case)
    delay, free_from = 0, max(expected, case.arrived_at or 0)
    for use in visit.steps.values():
        if use.rules.in_visit:
            if use.rules.after:
                free_from = max(free_from, use.start - use.wait + use.rules.min_wait)
            delay += max(0, use.start - free_from)
            free_from = max(free_from, use.end)
    return delay


def _visit_seconds(view: PlanView, visit: CaseView) -> float:
    """The least that this case's steps with the patient take, without waits and dead time."""
    case, facility = visit.case, view.state.facility
    own = dict(case.facts.step_minutes or ())
    restrictions = NO_FACTS if why_void(view.book, case) else case.facts
    seconds = 0.0
    for name in facility.patient_steps[case.procedure]:
        if name in own:
            seconds += 60 * own[name]
            continue
        step = facility.procedures_by_id[case.procedure].steps_by_id[name]
        rules = visit.procedure.steps[visit.procedure.step_ids.index(name)]
        if isinstance(listed := learned_minutes(view.state, case, rules) or step.minutes, dict):
            seconds += 60 * min(listed[each] for each in left_of(frozenset(listed), restrictions))
        else:
            seconds += 60 * listed
        if step.protocol:
            seconds += sum(scan.segments * scan.seconds for scan in step.protocol.scans)
    return seconds
