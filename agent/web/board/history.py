"""A case's history, which a page asks for while the case's panel is open."""

from dataclasses import asdict
from typing import Any

from agent.core.state.cases.logs import NO_LOG
from agent.core.state.model import FloorState


def history_view(state: FloorState, case: str, *, with_names: bool) -> list[dict[str, Any]]:
    """In the order received."""
    hidden = {"id"} if with_names else {"id", "sent_by"}
    return [
        {key: value for key, value in asdict(event).items() if value and key not in hidden}
        for event in state.case_logs.get(case, NO_LOG).events
    ]
