"""How a day went, measured on the floor and not in any plan."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from agent.core.checker.objective import seconds_between
from agent.studies.simulation.booked_day import BookedDay
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.forecast_log import ForecastLog, ForecastOutcome
from agent.studies.simulation.policies.base import Disturbance
from agent.studies.simulation.records import NEVER, Occupancy, SimulatedVisit

_HE_WEIGHTS = {"flow": 0.7, "idle": 0.1, "overtime": 0.2}
"""The weights that fit the tables of He (2018). Its text says 0.8, 0.1 and 0.1."""


class MetricDescription(NamedTuple):
    """How a report names and explains one figure."""

    title: str
    unit: str
    meaning: str


METRICS = {
    "flow": MetricDescription(
        "Flow time", "min", "From appointment to the case's end, a served patient"
    ),
    "urgent_flow": MetricDescription(
        "Urgent flow time", "min", "The same, for urgent cases and emergencies"
    ),
    "waiting": MetricDescription("Waiting", "min", "Beyond the required waits, a served patient"),
    "worst_wait": MetricDescription(
        "Worst wait", "min", "The day's longest time from due, or arrival if later, to a case's end"
    ),
    "idle": MetricDescription("Idle time", "min", "Between its first and last use, a resource"),
    "overtime": MetricDescription("Overtime", "min", "From closing time to the last end"),
    "utilisation": MetricDescription(
        "Utilisation", "%", "Of capacity, from opening to the last end"
    ),
    "he_objective": MetricDescription(
        "He's objective", "", "0.7 flow time + 0.1 idle time + 0.2 overtime"
    ),
    "served": MetricDescription("Served", "", "Patients whose last step was done"),
    "unserved": MetricDescription("Unserved", "", "Patients who came and were not finished"),
    "missed_windows": MetricDescription("Missed windows", "", "Maximum waits that were exceeded"),
    "minutes_past_windows": MetricDescription("Past windows", "min", "By how much, in all"),
    "missed_deadlines": MetricDescription(
        "Missed deadlines", "", "Cases that were not finished by their finish_by"
    ),
    "tracer": MetricDescription("Tracer used", "MBq", "Calibrated activity drawn"),
    "minutes_moved": MetricDescription(
        "Moved", "min", "Planned starts, each plan against the one before"
    ),
    "reassignments": MetricDescription("Reassignments", "", "Planned resources changed, likewise"),
    "forecast_error": MetricDescription(
        "Forecast error", "min", "From the median forecast on arrival to the scan's real start"
    ),
    "recent_waits_error": MetricDescription(
        "Error by recent waits", "min", "The same, had the mean of the last three waits been used"
    ),
    "forecast_coverage": MetricDescription(
        "Within forecast", "%", "Scans that started in the 80% interval given on arrival"
    ),
    "waited_coverage": MetricDescription(
        "Within, if waited", "%", "The same, of those that started after the patient was due"
    ),
    "after_forecast": MetricDescription(
        "After forecast", "%", "Scans that started after the interval"
    ),
    "revisions": MetricDescription("Revisions", "", "Of the range shown, a patient who waited"),
}


class DayFigures(NamedTuple):
    """The figures of one simulated day under one policy."""

    figures: dict[str, float | None]
    """By the names in `METRICS`. None where one does not apply."""
    utilisation: dict[str, float]
    """By resource."""


def score(
    floor: SimulatedFloor,
    booked_day: BookedDay,
    disturbance: Disturbance | None,
    forecasts: ForecastLog | None = None,
) -> DayFigures:
    came = [visit for visit in floor.visits.values() if visit.arrived_at is not None]
    served = [visit for visit in came if visit.finished]
    last_end = max((visit.ended_at for visit in came if visit.runs), default=booked_day.opens)
    spans = {name: _spans(floor.occupancies[name], last_end) for name in floor.rulebook.resources}
    first = min([booked_day.opens, *(start for each in spans.values() for start, _ in each)])
    shares = {
        name: 100 * sum(end - start for start, end in each) / max(1, last_end - first) / capacity
        for name, each in spans.items()
        for capacity in [floor.rulebook.resources[name].capacity]
    }
    excesses = [seconds for visit in came for seconds in _past_windows(visit)]
    stranded = sum(map(_is_stranded_in_a_window, came))
    deadlines = [_misses(v, by) for v in came if (by := v.booking.facts.finish_by)]
    figures: dict[str, float | None] = {
        "flow": _mean_minutes(map(_flow, served)),
        "urgent_flow": _mean_minutes(_flow(v) for v in served if v.booking.priority != "routine"),
        "waiting": _mean_minutes(map(_waiting, served)),
        "worst_wait": max(map(_stay, served)) / 60 if served else None,
        "idle": _mean_minutes(seconds_between(each) for each in spans.values() if each),
        "overtime": max(0, last_end - booked_day.closes) / 60,
        "utilisation": fmean(shares.values()),
        "served": len(served),
        "unserved": len(came) - len(served),
        "missed_windows": len(excesses) + stranded,
        "minutes_past_windows": sum(excesses) / 60,
        "missed_deadlines": sum(deadlines) if deadlines else None,
        "tracer": floor.mbq_drawn if floor.facility.tracers else None,
        "minutes_moved": disturbance.seconds_moved / 60 if disturbance else None,
        "reassignments": disturbance.reassignments if disturbance else None,
    }
    figures |= _forecast_figures(list(forecasts.outcomes()) if forecasts else [])
    weighted = sum(weight * (figures[name] or 0) for name, weight in _HE_WEIGHTS.items())
    figures["he_objective"] = weighted if served else None
    return DayFigures({name: figures[name] for name in METRICS}, shares)


def _forecast_figures(outcomes: Sequence[ForecastOutcome]) -> dict[str, float | None]:
    """Both errors are of the same patients: those for whom there was a recent wait to go by."""
    both = [(o.forecast.p50, o.by_recent_waits, o.start) for o in outcomes if o.by_recent_waits]
    return {
        "forecast_error": _mean_minutes(abs(start - ours) for ours, _, start in both),
        "recent_waits_error": _mean_minutes(abs(start - theirs) for _, theirs, start in both),
        "forecast_coverage": _mean(100 * o.is_covered for o in outcomes),
        "waited_coverage": _mean(100 * o.is_covered for o in outcomes if o.waited),
        "after_forecast": _mean(100 * (o.start > o.forecast.p90) for o in outcomes),
        "revisions": _mean(o.revisions for o in outcomes),
    }


def _mean(values: Iterable[float]) -> float | None:
    return fmean(known) if (known := list(values)) else None


def _mean_minutes(seconds: Iterable[float]) -> float | None:
    return _mean(each / 60 for each in seconds)


def _flow(visit: SimulatedVisit) -> int:
    return max(0, visit.ended_at - visit.booking.last_on_time)


def _stay(visit: SimulatedVisit) -> int:
    return max(0, visit.ended_at - max(visit.booking.last_on_time, visit.arrived_at or 0))


def _misses(visit: SimulatedVisit, deadline: int) -> bool:
    return not visit.finished or visit.ended_at > deadline


def _waiting(visit: SimulatedVisit) -> int:
    ready = max(visit.booking.last_on_time, visit.arrived_at or 0)
    runs = visit.runs.values()
    between = sum(run.wait - run.request.step.min_wait for run in runs if run.request.step.after)
    return max(0, min(run.start for run in runs) - ready) + between


def _past_windows(visit: SimulatedVisit) -> list[int]:
    limits = ((run.wait, run.request.step.max_wait) for run in visit.runs.values())
    return [wait - limit for wait, limit in limits if limit is not None and wait > limit]


def _is_stranded_in_a_window(visit: SimulatedVisit) -> bool:
    """Never starting a step is no way to keep its window."""
    waits = ((step, visit.waits_since(step)) for step in visit.steps_left)
    return any(step.max_wait is not None and 0 < since < NEVER for step, since in waits)


def _spans(occupancies: Sequence[Occupancy], last_end: int) -> list[tuple[int, int]]:
    return sorted(
        (occupancy.start, min(occupancy.end, last_end))
        for occupancy in occupancies
        if occupancy.start < last_end
    )
