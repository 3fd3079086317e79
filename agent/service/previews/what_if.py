"""The plan that some events would give."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from agent.core.planning.engine import Engine, EventOutcome
from agent.core.state.held_events import is_held
from agent.core.state.model import FloorState
from agent.service.previews.errors import InvalidPreview
from agent.service.previews.settling import Budget, no_search, settle
from schemas.facility import Facility, Resource
from schemas.parsing import sized_event
from schemas.previews import Hours, OpenSpan, StaffedSpan, WhatIf
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from solvers.floor.calendar import openings, staffing

ORIGIN = "a preview"
_DAY = 86_400
_DAYS_BEFORE, _DAYS_AFTER = 2, 9


def what_if(live: Engine, items: Sequence[Any], budget: Budget | None, id_prefix: str) -> WhatIf:
    """Events with no id get one from `id_prefix`. Raises `InvalidPreview` if any is bad."""
    engine = live.fork()
    engine.tick()
    outcomes = [_take(engine, item, f"{id_prefix}-{n}") for n, item in enumerate(items, 1)]
    _refuse_any_without_effect(engine, outcomes)
    plan = settle(engine, budget or no_search)
    if plan is None:
        raise InvalidPreview("no_events", "there is no plan yet, and no event to make one from")
    return WhatIf(
        **dict(plan),
        based_on=live.plan.version if live.plan else None,
        hours=_changed_hours(live.state.facility, engine.state) or None,
    )


def _changed_hours(before: Facility, state: FloorState) -> dict[str, Hours]:
    return {
        resource.id: _hours(state, resource)
        for resource in state.facility.resources
        if resource.roster and resource.roster != before.resources_by_id[resource.id].roster
    }


def _hours(state: FloorState, resource: Resource) -> Hours:
    facility, today = state.facility, state.now // _DAY
    days = range(today - _DAYS_BEFORE, today + _DAYS_AFTER)
    at = partial(to_moment, zone=facility.zone_info)
    spans = tuple(
        OpenSpan(start=at(opens), end=at(closes), overtime_end=at(limit))
        for opens, closes, limit in openings(facility, resource, days)
    )
    levels = tuple(
        StaffedSpan(start=at(start), end=at(end), units=units)
        for start, end, units in staffing(facility, resource, days)
    )
    return Hours(open=spans, staffing=levels if resource.shifts else None)


def _take(engine: Engine, item: Any, made_up_id: str) -> EventOutcome:
    """Fills in the id, the facility and the current time, where the event leaves them out."""
    state = engine.state
    if isinstance(item, dict):
        now = {"time": to_moment(state.now, state.facility.zone_info)} if state.now else {}
        item = {"id": made_up_id, "facility": state.facility.id, **now, **item}
    try:
        return engine.take(sized_event(item), ORIGIN)
    except Rejection as rejection:
        name = item["id"] if isinstance(item, dict) and isinstance(item["id"], str) else None
        return EventOutcome(name, "rejected", rejection.reason, rejection.detail)


def _refuse_any_without_effect(engine: Engine, outcomes: Sequence[EventOutcome]) -> None:
    """Raises if any event was rejected or held, since a plan without it would mislead."""
    outcomes = [
        EventOutcome(each.id, "rejected", "unknown_case", "it names a case that is not booked")
        if each.id and is_held(engine.state, each.id)
        else each
        for each in outcomes
    ]
    results = [{k: v for k, v in each._asdict().items() if v or k == "id"} for each in outcomes]
    for place, outcome in enumerate(outcomes, 1):
        if outcome.reason:
            raise InvalidPreview(outcome.reason, f"event {place}: {outcome.detail}", results)
