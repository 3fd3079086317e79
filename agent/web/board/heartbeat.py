"""What every frame says: the time, and whether the plan can be trusted."""

import time
from typing import Any

from agent.core.state.model import FloorState
from agent.service.service import Service
from agent.web.board.static_files import static_files_digest
from schemas.plan import Plan

_SECONDS_OF_GRACE = 60


def heartbeat(service: Service, facility: str, state: FloorState | None) -> dict[str, Any]:
    """`stale` is a code, since the waiting room gets it too and a fault's text may name a case."""
    wall = service.settings.on_wall_clock
    now = max(state.now if state else 0, time.time() if wall else 0)
    stale = None
    if facility in service.host.failed:
        stale = "failed"
    elif state is None or service.waiting_for:
        stale = "not_ready"
    elif wall and state.plan:
        allowed_age = 2 * service.settings.tick_seconds + _SECONDS_OF_GRACE
        stale = "overtaken" if _overtaken(state.plan, now - allowed_age) else None
    return {"now": now, "ticking": wall, "stale": stale, "edition": static_files_digest()}


def _overtaken(plan: Plan, by: float) -> bool:
    """Whether a step was due to start or end before `by`, with no new plan version since.

    A running facility would have published one, so nothing is planning this facility.
    """
    return plan.time.timestamp() < by and any(
        (row.start if row.status == "planned" else row.end).timestamp() < by
        for row in plan.steps
        if row.status != "done"
    )
