"""What took a step's place may be over long before the step has another. This tells the rest."""

import re

from agent.core.explain.comparison import PlanRow
from agent.core.explain.waits import Waits
from agent.core.explain.wording import go_first
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.model import FloorState
from schemas.values import whole_seconds

_STOPS = str.maketrans(",;:", "   ")


def with_rest_of_wait(state: FloorState, waits: Waits, why: str, new: PlanRow, since: int) -> str:
    """Adds to `why` whatever else the step waits for from `since`, and who is put first."""
    case, rows = state.cases[new.case], waits.timetable.steps_of(new.case)
    step = state.facility.procedures_by_id[case.procedure].steps_by_id[new.step]
    least = whole_seconds(step.wait.min_minutes)
    ready = (rows[name].end + least for name in step.after if name in rows)
    since = max(since, ArrivalRules.due(case), *ready)
    if new.start <= since or any(pin.start == new.start for pin in case.pins.values()):
        return why
    said = set(why.translate(_STOPS).split())
    for cause in waits.causes(case, new, since):
        if cause.ahead and cause.resource:
            if unnamed := [name for name in cause.ahead if name not in said]:
                why += f"; {go_first(state, unnamed, cause.resource)}"
        elif cause.seconds:
            news = (clause for clause in cause.text.split(", and ") if not _repeats(why, clause))
            why = "; ".join((why, *news))
    return why


def _repeats(why: str, clause: str) -> bool:
    """The same closure reads differently when it is seen from another time."""
    subject, end = re.split(" from | until | comes at ", clause)[0], clause.rpartition(" ")[2]
    return subject in why and end in why
