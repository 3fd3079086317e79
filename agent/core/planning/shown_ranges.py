"""The range that a waiting patient is shown. It stays as it is until it is plainly false."""

from collections.abc import Iterable

from agent.core.planning.forecast_scores import starts_of
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.calibration import Starts
from agent.core.state.model import Case, FloorState
from schemas.plan import Forecast, Plan, ShownRange
from schemas.timestamps import to_moment
from schemas.values import whole_seconds
from solvers.floor.problem import FOREVER

_ROUNDED_TO = 5 * 60
_MIN_WIDTH = 10 * 60
_TOLERANCE = 10 * 60
"""The median may stray this far outside the range."""
_TOLERANCE_SHARE = 0.25
"""Or this share of the wait that is left, if that is more: a far forecast may well come back."""


def ranges_of(state: FloorState, scans: Iterable[Forecast]) -> tuple[ShownRange, ...]:
    """For these fresh forecasts of scans. A range of the last plan is kept while it holds."""
    before = {(row.case, row.step): row for row in state.plan.shown_ranges} if state.plan else {}
    ranges = []
    for scan in scans:
        old = before.get((scan.case, scan.step))
        ranges.append(old if old and _holds(state, old, starts_of(scan)) else _range(state, scan))
    return tuple(ranges)


def carried_ranges(
    state: FloorState, ranges: Iterable[ShownRange], forecasts: Iterable[Forecast]
) -> tuple[ShownRange, ...]:
    """Only one that has run out is revised: a search may yet undo what a repair has moved."""
    waiting = {row.case: row for row in ranges if is_here(state.cases.get(row.case))}
    return tuple(
        row if row.latest.timestamp() >= state.now else _range(state, forecast)
        for forecast in forecasts
        if (row := waiting.get(forecast.case)) and row.step == forecast.step
    )


def ranges_valid_until(plan: Plan) -> int:
    """The first moment at which one of them is wholly past."""
    return min((int(row.latest.timestamp()) + 1 for row in plan.shown_ranges), default=FOREVER)


def is_here(case: Case | None) -> bool:
    return case is not None and ArrivalRules.is_here(case)


def earliest_call(state: FloorState, case: Case, step: str) -> int:
    """The step cannot start before this, however short the steps before it turn out."""
    ends: dict[str, int] = {}
    ready = state.now if case.runs else max(state.now, ArrivalRules(state.facility).release(case))
    for each in state.facility.procedures_by_id[case.procedure].steps:
        if run := case.runs.get(each.id):
            ends[each.id] = run.end if run.done else state.now
            continue
        wait, pin = whole_seconds(each.wait.min_minutes), case.pins.get(each.id)
        pinned = pin.start if pin and pin.start else 0
        ends[each.id] = max(ready, pinned, *(ends[before] + wait for before in each.after))
    return ends[step]


def _holds(state: FloorState, shown: ShownRange, starts: Starts) -> bool:
    earliest, latest = shown.earliest.timestamp(), shown.latest.timestamp()
    tolerance = max(_TOLERANCE, _TOLERANCE_SHARE * (starts.p50 - state.now))
    if not earliest - tolerance <= starts.p50 <= latest + tolerance:
        return False
    case = state.cases[shown.case]
    rebooked = ArrivalRules(state.facility).release(case) >= earliest + 60
    return not rebooked and earliest_call(state, case, shown.step) <= latest


def _range(state: FloorState, scan: Forecast) -> ShownRange:
    p10, _, p90 = starts_of(scan)
    call = earliest_call(state, state.cases[scan.case], scan.step)
    earliest = max(p10 - p10 % _ROUNDED_TO, call - call % 60)
    latest = max(p90, earliest + _MIN_WIDTH)
    zone = state.facility.zone_info
    return ShownRange(
        case=scan.case,
        step=scan.step,
        earliest=to_moment(earliest, zone),
        latest=to_moment(latest + -latest % _ROUNDED_TO, zone),
    )
