"""The scan forecast that a patient was given on arrival, held against the real start."""

from dataclasses import replace
from typing import NamedTuple

from agent.core.state.arrivals import ArrivalRules
from agent.core.state.calibration import ArrivalForecast, Starts
from agent.core.state.model import FloorState
from schemas.facility.visits import scan_steps
from schemas.plan import Forecast, Plan


class ForecastScore(NamedTuple):
    """How one patient's forecast turned out."""

    error: int
    """Seconds from the median to the real start. Negative if the scan came sooner."""
    covered: bool
    """Whether it started from `p10` to `p90`."""
    revisions: int


def starts_of(forecast: Forecast) -> Starts:
    return Starts(*(int(at.timestamp()) for at in (forecast.p10, forecast.p50, forecast.p90)))


def keep_score(state: FloorState, plan: Plan) -> list[ForecastScore]:
    """Call it as `plan` is about to replace `state.plan`. It also calibrates."""
    _note_ranges(state, plan)
    scores = []
    for name, given in list(state.arrival_forecasts.items()):
        case = state.cases.get(name)
        if case is None or case.status != "booked" or not ArrivalRules.is_here(case):
            del state.arrival_forecasts[name]
        elif run := case.runs.get(given.step):
            del state.arrival_forecasts[name]
            if not any(r.kind == "step.started" and r.step == given.step for r in case.reports):
                continue  # Its start was filled in, and says nothing of the forecast.
            p10, p50, p90 = given.starts
            scores.append(ForecastScore(run.start - p50, p10 <= run.start <= p90, given.revisions))
            state.calibration = state.calibration.after(given.starts, run.start)
    return scores


def _note_ranges(state: FloorState, plan: Plan) -> None:
    before = set(state.plan.shown_ranges if state.plan else ())
    for shown in plan.shown_ranges:
        if shown in before:
            continue
        given = state.arrival_forecasts.get(shown.case)
        if given is None and not _scanned_before(state, shown.case):
            own = next(f for f in plan.forecasts if (f.case, f.step) == (shown.case, shown.step))
            state.arrival_forecasts[shown.case] = ArrivalForecast(shown.step, starts_of(own))
        elif given is not None and given.step == shown.step:
            state.arrival_forecasts[shown.case] = replace(given, revisions=given.revisions + 1)


def _scanned_before(state: FloorState, name: str) -> bool:
    case, facility = state.cases[name], state.facility
    scans = scan_steps(facility.procedures_by_id[case.procedure], facility.resources)
    return any(scan in case.runs for scan in scans)
