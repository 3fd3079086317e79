"""What was expected against what happened: the morning's plan, and the forecasts."""

from array import array
from bisect import bisect_left, bisect_right
from itertools import pairwise

from agent.integrations.reports.figures.numbers import mean, percent, quantile
from agent.integrations.reports.figures.runs import Run
from schemas.days import RecordedCase
from schemas.reports import ForecastFigures, PlanFigures

SHIFT_BIN, LAST_SHIFT_BIN = 10, 60
_GRACE_SECONDS = 60
"""A forecast of "at once" has no width, and no click is that exact."""


class MorningPlan:
    """Collects how far each step was from the morning's plan."""

    def __init__(self) -> None:
        self._planned = self._called_off = self._added = self._other_resource = 0
        self._shifts = array("d")

    def add(self, case: RecordedCase, runs: list[Run]) -> None:
        is_off = case.outcome in ("cancelled", "no_show")
        if not case.morning_plan:
            self._added += not is_off and bool(case.arrived or runs)
            return
        self._planned += 1
        self._called_off += is_off
        plan = {each.step: each for each in case.morning_plan}
        for step, start, _, _ in runs:
            if planned := plan.get(step.step):
                self._shifts.append((start - planned.start.timestamp()) / 60)
                if step.resources != planned.resources:
                    self._other_resource += not set(step.resources) <= set(planned.resources)

    def figures(self, on_time_minutes: int) -> PlanFigures:
        shifts = sorted(self._shifts)
        middles = range(-LAST_SHIFT_BIN, LAST_SHIFT_BIN + 1, SHIFT_BIN)
        edges = [0, *(bisect_right(shifts, m + SHIFT_BIN / 2) for m in middles[:-1]), len(shifts)]
        near = bisect_right(shifts, on_time_minutes) - bisect_left(shifts, -on_time_minutes)
        return PlanFigures(
            planned_visits=self._planned,
            called_off_visits=self._called_off,
            added_visits=self._added,
            steps=len(shifts),
            as_planned_percent=percent(near, len(shifts)),
            other_resource_percent=percent(self._other_resource, len(shifts)),
            median_shift_minutes=quantile(shifts, 0.5),
            shifts={
                m: end - first for m, (first, end) in zip(middles, pairwise(edges), strict=True)
            },
        )


class Forecasts:
    """Collects how each forecast held."""

    def __init__(self) -> None:
        self._before = self._after = 0
        self._errors = array("d")

    def add(self, case: RecordedCase, runs: list[Run]) -> None:
        if (forecast := case.forecast) is None:
            return
        for step, start, _, _ in runs:
            if step.step == forecast.step:
                error = start - forecast.p50.timestamp()
                self._errors.append(abs(error) / 60)
                if error < 0:
                    self._before += start < forecast.p10.timestamp() - _GRACE_SECONDS
                else:
                    self._after += start > forecast.p90.timestamp() + _GRACE_SECONDS

    def figures(self) -> ForecastFigures:
        count = len(self._errors)
        return ForecastFigures(
            forecasts=count,
            before_percent=percent(self._before, count),
            within_percent=percent(count - self._before - self._after, count),
            after_percent=percent(self._after, count),
            mean_error_minutes=mean(self._errors),
        )
