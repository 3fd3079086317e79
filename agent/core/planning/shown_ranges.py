"""The range that a waiting patient is shown. It stays as it is until it is plainly false."""

from collections.abc import Iterable, Iterator, Mapping

from agent.core.planning.forecast_scores import starts_of
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.model import FloorState
from schemas.facility.visits import scan_steps
from schemas.plan import Forecast, Plan, PlanStep, ShownRange
from schemas.timestamps import to_moment
from schemas.values import whole_seconds
from solvers.floor.problem import FOREVER

PlannedSteps = Mapping[tuple[str, str], PlanStep]
"""By case and step, those that have yet to start."""

_ROUNDED_TO = 5 * 60
_MIN_WIDTH = 10 * 60
_TOLERANCE = 10 * 60
"""The median may stray this far outside the range."""
_TOLERANCE_SHARE = 0.25
"""Or this share of the wait that is left, if that is more: a far forecast may well come back."""


def fresh_ranges(
    state: FloorState, planned: PlannedSteps, forecasts: Iterable[Forecast]
) -> Iterator[ShownRange]:
    """A range of the last plan is kept while it holds."""
    before = _last_ranges(state)
    for scan in _next_scans(state, forecasts):
        old, call = before.get(scan.case), earliest_call(state, planned, scan.case, scan.step)
        yield old if old and _holds(state, old, scan, call) else _range(state, scan, call)


def carried_ranges(
    state: FloorState, planned: PlannedSteps, forecasts: Iterable[Forecast]
) -> Iterator[ShownRange]:
    """Only one that has had its time is replaced: a search may yet undo what a repair has moved."""
    before = _last_ranges(state)
    for scan in _next_scans(state, (each for each in forecasts if each.case in before)):
        old = before[scan.case]
        if old.step == scan.step and old.latest.timestamp() >= state.now:
            yield old
        else:
            yield _range(state, scan, earliest_call(state, planned, scan.case, scan.step))


def ranges_valid_until(plan: Plan) -> int:
    """The first moment at which one of them is wholly past."""
    return min((int(row.latest.timestamp()) + 1 for row in plan.shown_ranges), default=FOREVER)


def earliest_call(state: FloorState, planned: PlannedSteps, name: str, step: str) -> int:
    """The step cannot start before this, however short the steps before it turn out."""
    case = state.cases[name]
    ends: dict[str, int] = {}
    ready = state.now if case.runs else max(state.now, ArrivalRules(state.facility).release(case))
    for each in state.facility.procedures_by_id[case.procedure].steps:
        if run := case.runs.get(each.id):
            ends[each.id] = run.end if run.done else state.now
            continue
        wait, pin = whole_seconds(each.wait.min_minutes), case.pins.get(each.id)
        pinned = pin.start if pin and pin.start else 0
        if pinned and (row := planned.get((name, each.id))) and row.start.timestamp() < pinned:
            pinned = 0  # The plan could not keep it.
        ends[each.id] = max(ready, pinned, *(ends[before] + wait for before in each.after))
    return ends[step]


def _last_ranges(state: FloorState) -> dict[str, ShownRange]:
    return {row.case: row for row in state.plan.shown_ranges} if state.plan else {}


def _next_scans(state: FloorState, forecasts: Iterable[Forecast]) -> Iterable[Forecast]:
    """One for each patient who is here and has a scan to come."""
    facility, found = state.facility, dict[str, Forecast]()
    for forecast in forecasts:
        case = state.cases[forecast.case]
        if ArrivalRules.is_here(case) and case.id not in found:
            procedure = facility.procedures_by_id[case.procedure]
            if forecast.step in scan_steps(procedure, facility.resources):
                found[case.id] = forecast
    return found.values()


def _holds(state: FloorState, shown: ShownRange, scan: Forecast, call: int) -> bool:
    earliest, latest, median = (at.timestamp() for at in (shown.earliest, shown.latest, scan.p50))
    tolerance = max(_TOLERANCE, _TOLERANCE_SHARE * (median - state.now))
    is_near = earliest - tolerance <= median <= latest + tolerance
    rebooked = ArrivalRules(state.facility).release(state.cases[shown.case]) >= earliest + 60
    return shown.step == scan.step and is_near and not rebooked and call <= latest


def _range(state: FloorState, scan: Forecast, call: int) -> ShownRange:
    p10, _, p90 = starts_of(scan)
    earliest = max(p10 - p10 % _ROUNDED_TO, call - call % 60)
    latest = max(p90, earliest + _MIN_WIDTH)
    zone = state.facility.zone_info
    return ShownRange(
        case=scan.case,
        step=scan.step,
        earliest=to_moment(earliest, zone),
        latest=to_moment(latest + -latest % _ROUNDED_TO, zone),
    )
