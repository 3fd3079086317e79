"""Which days the record still keeps."""

from datetime import date

from agent.core.days.dates import date_of
from agent.core.state.model import FloorState


def first_day_kept(state: FloorState, wall_time: float, keep_days: int) -> date:
    """Counted back from the facility's today, so that days replayed from the past are kept.

    Never from a later date than the real one, or events with a wrong year would erase the record.
    """
    today = date_of(state.facility, min(state.now, int(wall_time)))
    return date.fromordinal(max(1, today.toordinal() - keep_days))
