"""Notes about appointments outside the planned period, which would otherwise seem to be lost."""

from collections.abc import Iterable
from datetime import datetime, time
from zoneinfo import ZoneInfo

from agent.core.state.model import Case, FloorState
from schemas.mistakes import shown
from schemas.timestamps import to_moment
from schemas.values import whole_seconds

_MAX_NAMED = 5


def start_of_day(instant: int, zone: ZoneInfo) -> int:
    return int(datetime.combine(to_moment(instant, zone).date(), time(), zone).timestamp())


def beyond_horizon(state: FloorState, cases: Iterable[Case]) -> str | None:
    """A note that names the cases booked after the plan's horizon, or None if there are none."""
    hours = state.facility.horizon_hours
    end = state.now + whole_seconds(hours * 60)
    until = f"{to_moment(end, state.facility.zone_info):%Y-%m-%d %H:%M}"
    what = f"not in the plan yet, being beyond its horizon of {hours:g} hours ({until})"
    return _note_about(what, [case for case in cases if case.appointment > end])


def before_today(state: FloorState, cases: Iterable[Case]) -> str | None:
    """A note that names the cases booked before today.

    They suggest an old file, or a date with day and month swapped.
    """
    zone = state.facility.zone_info
    today = start_of_day(state.now, zone)
    what = f"on a day before today ({to_moment(today, zone):%Y-%m-%d})"
    return _note_about(what, [case for case in cases if case.appointment < today])


def _note_about(what: str, cases: list[Case]) -> str | None:
    waiting = [case for case in cases if case.status == "booked" and not case.runs]
    if not waiting:
        return None
    waiting.sort(key=lambda case: case.appointment)
    names = ", ".join(shown(case.id) for case in waiting[:_MAX_NAMED])
    if len(waiting) > _MAX_NAMED:
        names += f" and {len(waiting) - _MAX_NAMED:,} more"
    count = "1 appointment is" if len(waiting) == 1 else f"{len(waiting):,} appointments are"
    return f"{count} {what}: {names}"
