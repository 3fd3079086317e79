"""The plan that some events would give."""

from collections.abc import Sequence
from typing import Any

from agent.core.planning.engine import Engine, EventOutcome
from agent.core.state.held_events import is_held
from agent.service.previews.errors import InvalidPreview
from schemas.parsing import sized_event
from schemas.previews import WhatIf
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from solvers.stop import Stop

ORIGIN = "a preview"


def what_if(live: Engine, items: Sequence[Any], stop: Stop | None, id_prefix: str) -> WhatIf:
    """Events with no id get one from `id_prefix`. Raises `InvalidPreview` if any is bad."""
    engine = live.fork()
    engine.tick()
    outcomes = [_take(engine, item, f"{id_prefix}-{n}") for n, item in enumerate(items, 1)]
    _refuse_any_without_effect(engine, outcomes)
    plan = engine.replan(stop)
    if plan is None:
        raise InvalidPreview("no_events", "there is no plan yet, and no event to make one from")
    fields = dict(plan) | {"based_on": live.plan.version if live.plan else None}
    return WhatIf(**fields | ({"changes": (), "causes": ()} if plan is live.plan else {}))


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
