"""Appointments that are kept but not yet planned must not seem to have vanished."""

from collections.abc import Iterable

from agent.state.model import Case, FloorState
from schemas.mistakes import shown
from schemas.timestamps import to_moment
from schemas.values import whole_seconds

_MOST_NAMED = 5


def beyond_horizon(state: FloorState, cases: Iterable[Case]) -> str | None:
    """Says which of these cases are, if any."""
    hours = state.facility.horizon_hours
    end = state.now + whole_seconds(hours * 60)
    later = [c for c in cases if c.status == "booked" and c.appointment > end and not c.runs]
    if not later:
        return None
    later.sort(key=lambda case: case.appointment)
    names = ", ".join(shown(case.id) for case in later[:_MOST_NAMED])
    if len(later) > _MOST_NAMED:
        names += f" and {len(later) - _MOST_NAMED:,} more"
    count = "1 appointment is" if len(later) == 1 else f"{len(later):,} appointments are"
    until = to_moment(end, state.facility.zone_info)
    return (
        f"{count} not in the plan yet, being beyond its horizon of {hours:g} hours "
        f"({until:%Y-%m-%d %H:%M}): {names}"
    )
