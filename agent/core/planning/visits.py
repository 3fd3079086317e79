"""The cases as the floor solver sees them. One that has not changed keeps its `Visit`."""

import weakref
from collections.abc import Mapping
from typing import NamedTuple

from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.pins import pinned_holds
from agent.core.state.cases.workflow import planned_workflow
from agent.core.state.limits import NEVER
from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.reservations import may_use_any_block
from solvers.floor.problem import FOREVER, PinnedStep, Placement, Route, Visit

_NOTHING_STARTED = Route({}, {})
_NO_PINS: Mapping[str, PinnedStep] = {}


class _Made(NamedTuple):
    """A visit, with all that it was made from but its published route and its facility."""

    visit: Visit
    case: Case
    learned: object
    until: int
    """It is the same at any time before this."""


_last_made: dict[int, dict[str, _Made]] = {}
"""By the facility's identity, for as long as it lives. Threads share these, so none is changed."""


def visits_of(
    state: FloorState,
    published: Mapping[str, Route],
    waits_until: Mapping[tuple[str, str], int],
    overruns: Overruns,
) -> tuple[list[Visit], list[Case]]:
    """Those within the horizon, and the cases that have none because the patient has not come."""
    facility, now, rules = state.facility, state.now, ArrivalRules(state.facility)
    if id(facility) not in _last_made:
        weakref.finalize(facility, _last_made.pop, id(facility), None)
    before, made, not_arrived = _last_made.get(id(facility), {}), {}, []
    learned = {name: state.learned_minutes(name) for name in facility.procedures_by_id}
    for name, case in state.cases.items():
        if case.status != "booked" or (case.appointment > now + rules.horizon and not case.runs):
            continue
        old, route, lengths = before.get(name), published.get(name), learned[case.procedure]
        if (
            old is not None
            and old.case is case
            and old.visit.published is route
            and old.learned is lengths
            and now < old.until
        ):
            made[name] = old
        elif now >= case.appointment and now >= rules.given_up_from(case):
            not_arrived.append(case)
        else:
            visit = _visit(state, rules, case, route, overruns)
            made[name] = _Made(visit, case, lengths, _steady_until(rules, case, now))
    _last_made[id(facility)] = made
    visits = {name: each.visit for name, each in made.items()}
    for (name, step), until in waits_until.items():
        if own := visits.get(name):
            visits[name] = own._replace(waits_until={**own.waits_until, step: until})
    return list(visits.values()), not_arrived


def _visit(
    state: FloorState, rules: ArrivalRules, case: Case, published: Route | None, overruns: Overruns
) -> Visit:
    """Whatever depends on the time here must be reckoned with in `_steady_until`."""
    facility, now = state.facility, state.now
    procedure, flaw = planned_workflow(state, case)
    return Visit(
        case.id,
        procedure,
        case.priority,
        case.weight_kg or facility.default_weight_kg,
        case.appointment,
        rules.release(case),
        rules.presence(case, now),
        _started(case, overruns) if case.runs else _NOTHING_STARTED,
        published,
        _pins(state, case) if case.pins else _NO_PINS,
        facility.block_plan is not None and may_use_any_block(state, case),
        min(rules.delay_from(case, now), FOREVER),
        case.facts.finish_by or None,
        case.facts.patient_key or None,
        case.facts.booked_resources or (),
        flaw is not None,
    )


def _steady_until(rules: ArrivalRules, case: Case, now: int) -> int:
    """When a step runs over, a pin passes or the patient is late. It is 0 once one has."""
    moments = [run.end + 1 for run in case.runs.values() if not run.done]
    moments += [pin.start + 1 for pin in case.pins.values() if pin.start is not None]
    if not case.runs and not rules.is_here(case):
        moments += rules.overdue_from(case), rules.given_up_from(case)
    until = min(moments, default=NEVER)
    return until if now < until else 0


def _started(case: Case, overruns: Overruns) -> Route:
    steps = {
        step: Placement(
            run.start,
            run.end if run.done else overruns.end(case, step),
            run.resources,
            run.draw.batch if run.draw else None,
        )
        for step, run in case.runs.items()
    }
    return Route(steps, case.held)


def _pins(state: FloorState, case: Case) -> Mapping[str, PinnedStep]:
    """A solver chooses a hold with the step that begins it, so a pinned hold goes to that step."""
    procedure, pins = state.facility.procedures_by_id[case.procedure], {}
    for step, pin in case.pins.items():
        if step not in case.runs and (pin.start or pin.resources):
            pins[step] = PinnedStep(pin.start_as_of(state.now), pin.resources)
    for step, pin in case.pins.items():
        for h, name in pinned_holds(procedure, step, pin).items():
            if (first := procedure.holds[h].from_) not in case.runs:
                own = pins.get(first, PinnedStep(None, ()))
                pins[first] = own._replace(holds={**own.holds, h: name})
    return pins
