"""A plan's forecasts: fresh from sampled futures, or carried over from the version before."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from agent.core.planning.forecast_scores import starts_of
from agent.core.planning.rows import moment
from agent.core.planning.shown_ranges import (
    PlannedSteps,
    carried_ranges,
    earliest_call,
    fresh_ranges,
)
from agent.core.state.calibration import LEVELS, Starts
from agent.core.state.model import FloorState
from schemas.facility.visits import scan_steps
from schemas.plan import Forecast, OvertimeRisk, Plan, PlanStep, WindowRisk
from solvers.floor.outlook import Prospects, Quantiles

_NOTABLE_SHIFT = timedelta(minutes=1)
_NOTABLE_CHANCE = 0.15
"""Twice the error of a chance that is counted in 48 futures."""
_REAL_MOVE = 5 * 60
"""A step that moves by less is drifting with the floor, as its forecast had reckoned."""


def with_forecasts(state: FloorState, plan: Plan, prospects: Prospects | None) -> Plan:
    """Without `prospects`, those of `state.plan` are carried over as far as they still apply."""
    if prospects is not None:
        return plan.model_copy(update=_fresh(state, plan, prospects))
    if state.plan is None or not (state.plan.forecasts or state.plan.overtime_risks):
        return plan
    return plan.model_copy(update=_carried(state, state.plan, plan))


def forecasts_differ(old: Plan, new: Plan) -> bool:
    """Whether they are worth a new version."""
    if old.shown_ranges != new.shown_ranges or len(old.forecasts) != len(new.forecasts):
        return True
    was, now = _chances(old), _chances(new)
    if any(abs(was.get(key, 0) - now.get(key, 0)) > _NOTABLE_CHANCE for key in was | now):
        return True
    pairs = zip(old.forecasts, new.forecasts, strict=True)
    return any(a is not b and _far_apart(a, b) for a, b in pairs)


def _far_apart(a: Forecast, b: Forecast) -> bool:
    shift = max(abs(a.p10 - b.p10), abs(a.p50 - b.p50), abs(a.p90 - b.p90))
    return (a.case, a.step) != (b.case, b.step) or shift > _NOTABLE_SHIFT


def _chances(plan: Plan) -> dict[tuple[str, str], float]:
    windows = {("window", risk.case): risk.chance for risk in plan.window_risks}
    return windows | {("overtime", risk.resource): risk.chance for risk in plan.overtime_risks}


def _planned(plan: Plan) -> PlannedSteps:
    return {(row.case, row.step): row for row in plan.steps if row.status == "planned"}


def _fresh(state: FloorState, plan: Plan, prospects: Prospects) -> dict[str, Any]:
    facility, planned, by_case = state.facility, _planned(plan), defaultdict(list)
    for row in planned.values():
        by_case[row.case].append(row)
    scans_of = {each.id: scan_steps(each, facility.resources) for each in facility.procedures}
    forecasts = []
    for name, rows in by_case.items():
        following, scans = (
            min(rows, key=lambda row: row.start),
            scans_of[state.cases[name].procedure],
        )
        forecasts += [
            _sampled(state, planned, row, prospects.starts.get((name, row.step)))
            for row in rows
            if row is following or row.step in scans
        ]
    return {
        "forecasts": tuple(forecasts),
        "shown_ranges": tuple(fresh_ranges(state, planned, forecasts)),
        "window_risks": tuple(
            WindowRisk(case=name, chance=chance)
            for name, chance in _above_zero(prospects.missed_windows)
            if name in by_case
        ),
        "overtime_risks": tuple(
            OvertimeRisk(resource=name, chance=chance)
            for name, chance in _above_zero(prospects.overtime)
        ),
    }


def _above_zero(chances: Mapping[str, float]) -> Iterator[tuple[str, float]]:
    rounded = ((name, round(float(chance), 2)) for name, chance in chances.items())
    return ((name, chance) for name, chance in rounded if chance > 0)


def _sampled(
    state: FloorState, planned: PlannedSteps, row: PlanStep, samples: Quantiles | None
) -> Forecast:
    """Of a step that starts in no sampled future, nothing is known but its planned start."""
    times = samples.tolist() if samples is not None and len(samples) else [row.start.timestamp()]
    sampled = Starts(*[_quantile(times, level) for level in LEVELS])
    starts = state.calibration.applied(sampled, state.now)
    if starts.p10 < sampled.p10:
        bound = min(sampled.p10, earliest_call(state, planned, row.case, row.step))
        starts = Starts(*[max(at, bound) for at in starts])
    return _forecast(state, row, starts)


def _quantile(times: Sequence[float], level: float) -> int:
    """A new draw falls before the k-th of n with chance k / (n + 1). NumPy's is too slow here."""
    rank = min(max(level * (len(times) + 1) - 1, 0), len(times) - 1)
    below, above = times[math.floor(rank)], times[math.ceil(rank)]
    return round(below + (above - below) * (rank % 1))


def _forecast(state: FloorState, row: PlanStep, starts: Starts, shift: int = 0) -> Forecast:
    zone = state.facility.zone_info
    p10, p50, p90 = (moment(max(at + shift, state.now), zone) for at in starts)
    return Forecast(case=row.case, step=row.step, p10=p10, p50=p50, p90=p90)


def _carried(state: FloorState, old: Plan, plan: Plan) -> dict[str, Any]:
    planned, published, now, forecasts = _planned(plan), state.published, plan.time, []
    for forecast in old.forecasts:
        key = forecast.case, forecast.step
        if (row := planned.get(key)) is None:
            continue
        was = published.step(*key) or row
        move = 0 if was is row else int((row.start - was.start).total_seconds())
        shift = move if abs(move) > _REAL_MOVE else 0
        stands = not shift and forecast.p10 >= now
        forecasts.append(forecast if stands else _forecast(state, row, starts_of(forecast), shift))
    return {
        "forecasts": tuple(forecasts),
        "shown_ranges": tuple(carried_ranges(state, planned, forecasts)),
        "window_risks": tuple(r for r in old.window_risks if _has_window(state, r.case, planned)),
        "overtime_risks": _still_in_use(old.overtime_risks, plan),
    }


def _has_window(state: FloorState, name: str, planned: PlannedSteps) -> bool:
    case = state.cases.get(name)
    steps = state.facility.procedures_by_id[case.procedure].steps if case else ()
    return any(step.wait.max_minutes is not None and (name, step.id) in planned for step in steps)


def _still_in_use(risks: tuple[OvertimeRisk, ...], plan: Plan) -> tuple[OvertimeRisk, ...]:
    def has_work(resource: str) -> bool:
        steps = (row for row in reversed(plan.steps) if row.status != "done")
        holds = (row for row in plan.holds if row.resource == resource)
        return any(resource in row.resources for row in steps) or any(
            row.end >= plan.time for row in holds
        )

    return tuple(risk for risk in risks if has_work(risk.resource))
