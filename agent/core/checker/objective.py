"""A plan's objective, worked out afresh from the state and the plan."""

from collections import defaultdict
from collections.abc import Sequence

from agent.core.checker.delay import long_wait
from agent.core.checker.listing import Listing, fills_gaps
from agent.core.checker.plan_view import CaseView, PlanView, Use
from agent.core.checker.restrictions import left_of, planned_choices
from agent.core.checker.tracer import planned_draws
from agent.core.state.model import Case, FloorState
from schemas.plan import Plan, PlanStep

_Published = dict[tuple[str, str], PlanStep]

# docs/rules-objective.md gives the reasons for these.
_GAP_FILLER_SHARE = 0.002
_MISSED_DEADLINE, _PER_SECOND_PAST_DEADLINE = 720 * 60, 10
_AWAY_FROM_BOOKED = 10


def totals(state: FloorState, plan: Plan) -> dict[str, float]:
    """Each term of a legal plan, and `objective`, their weighted sum."""
    view = PlanView(Listing(state, plan))
    whole = [visit for visit in view.visits.values() if visit.is_whole]
    last = state.plan.steps if state.plan else ()
    published = {(step.case, step.step): step for step in last if step.status == "planned"}
    seconds = {
        "flow": sum(_weight(view, visit) * _flow(visit) for visit in whole),
        "lateness": sum(_weight(view, visit) * _lateness(visit) for visit in whole),
        "waiting": sum(max(0, u.wait - u.rules.min_wait) for v in whole for u in _steps(v)),
        "idle": sum(_idle(uses) for uses in view.uses.values()),
        "overtime": _overtime(view),
        "makespan": max([state.now, *(use.end for use in view.steps + view.holds)]) - state.now,
        "shift": _shift(view, published),
        "risk": sum(map(_risk, view.planned_steps)),
        "long_wait": sum(_weight(view, visit) * long_wait(view, visit) for visit in whole),
    }
    terms = {term: total / 60 for term, total in seconds.items()}
    terms["tracer"] = _tracer(view)
    terms["reassign"] = _reassigned_steps(view, published) + _reassigned_holds(view, published)
    terms["reassign"] += _AWAY_FROM_BOOKED * sum(map(_away_from_booked, view.visits.values()))
    costs = state.facility.objective
    return {
        "objective": sum(getattr(costs, term) * total for term, total in terms.items()),
        **terms,
    }


def _steps(visit: CaseView) -> list[Use]:
    return list(visit.steps.values())


def _weight(view: PlanView, visit: CaseView) -> float:
    weight: float = getattr(view.state.facility.priority_weights, visit.case.priority)
    return weight


def _share(case: Case) -> float:
    return _GAP_FILLER_SHARE if fills_gaps(case) else 1


def _flow(visit: CaseView) -> float:
    case, end = visit.case, max(use.end for use in _steps(visit))
    seconds = _share(case) * max(0, end - case.appointment)
    if (deadline := case.facts.finish_by) and end > deadline:
        seconds += _MISSED_DEADLINE + _PER_SECOND_PAST_DEADLINE * (end - deadline)
    return seconds


def _lateness(visit: CaseView) -> float:
    start = min(use.start for use in _steps(visit))
    return _share(visit.case) * max(0, start - visit.case.appointment)


def _away_from_booked(visit: CaseView) -> int:
    facts = visit.case.facts
    if not (booked := facts.booked_resources):
        return 0
    return sum(
        resource != next((name for name in booked if name in left_of(listed, facts)), resource)
        for _, resource, listed in planned_choices(visit)
    )


def _risk(use: Use) -> int:
    if (most := use.rules.max_wait) is None:
        return 0
    quarter = (most - use.rules.min_wait) // 4
    return sum(max(0, use.wait - mark) for mark in (most - n * quarter for n in (3, 2, 1)))


def _idle(uses: list[Use]) -> int:
    return seconds_between(sorted((use.start, use.end) for use in uses if use.end > use.start))


def seconds_between(spans: Sequence[tuple[int, int]]) -> int:
    """The gaps among spans that are in order of their starts, and may overlap."""
    idle, busy_until = 0, spans[0][0] if spans else 0
    for start, end in spans:
        idle += max(0, start - busy_until)
        busy_until = max(busy_until, end)
    return idle


def _overtime(view: PlanView) -> int:
    return sum(
        max(0, use.end - max(use.start, rules.hours.closing(use.start)))
        for resource, rules in view.book.resources.items()
        if rules.hours is not None
        for use in view.uses.get(resource, ())
        if use.status == "planned"
    )


def _tracer(view: PlanView) -> float:
    tracers, batches = view.state.facility.tracers_by_id, view.state.batches
    drawn = planned_draws(view)
    return sum(mbq * tracers[batches[batch].tracer].cost for batch, mbq in drawn.items())


def _shift(view: PlanView, published: _Published) -> float:
    return sum(
        _share(use.case) * abs(use.start - before.start.timestamp())
        for use in view.planned_steps
        if (before := published.get((use.case.id, use.rules.id)))
    )


def _reassigned_steps(view: PlanView, published: _Published) -> int:
    return sum(
        now != then
        for use in view.planned_steps
        if (before := published.get((use.case.id, use.rules.id)))
        and len(before.resources) == len(use.resources)
        and all(resource in view.book.resources for resource in before.resources)
        for now, then in zip(use.resources, before.resources, strict=True)
    )


def _reassigned_holds(view: PlanView, published: _Published) -> int:
    held = defaultdict(list)
    for hold in view.state.plan.holds if view.state.plan else ():
        held[hold.case].append(hold.resource)
    return sum(
        use.resources[0] != before
        for case, visit in view.visits.items()
        if len(held[case]) == len(visit.holds)
        for use, before in zip(visit.holds.values(), held[case], strict=True)
        if use.status == "planned"
        and (case, use.rules.id) in published
        and before in view.book.resources
    )
