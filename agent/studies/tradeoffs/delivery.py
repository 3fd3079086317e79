"""When an order of each tracer would arrive, and the time at which its activity is stated."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from schemas.facility import Facility
from schemas.mistakes import unknown
from schemas.timestamps import Timestamp, to_instant, to_moment
from solvers.floor.problem import Problem

_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)", re.ASCII)
_MAX_HALF_LIVES = 20
"""Further from the doses than this, an amount is too large or too small to mean anything."""

Times = Mapping[str | None, time | datetime]
"""By tracer. The one under None is for all the others."""


class Delivery(NamedTuple):
    """When an ordered batch arrives, and the time at which its activity is stated."""

    arrives_at: int
    calibrated_at: int


def parse_times(texts: Sequence[str]) -> Times:
    """Each is `TIME` or `TRACER=TIME`. Raises a `ValueError` for one that is neither."""
    times: dict[str | None, time | datetime] = {}
    for text in texts:
        tracer, _, when = text.rpartition("=")
        if (tracer or None) in times:
            raise ValueError(f"two times are given for {tracer or 'all tracers'}")
        times[tracer or None] = _time(when.strip())
    return times


def deliveries(problem: Problem, arrivals: Times, calibrations: Times) -> dict[str, Delivery]:
    """For each tracer that a patient still needs. Raises a `ValueError` for an impossible time.

    By default it arrives when the first of them could start, and is calibrated as it arrives.
    """
    facility, found = problem.facility, {}
    for name in (*arrivals, *calibrations):
        if name is not None and name not in facility.tracers_by_id:
            raise ValueError(unknown("tracer", name, facility.tracers_by_id))
    for name, needed_at in _first_needs(problem).items():
        arrives_at = _instant(facility, arrivals.get(name, arrivals.get(None)), needed_at)
        if arrives_at < problem.now:
            then, now = (to_moment(t, facility.zone_info) for t in (arrives_at, problem.now))
            raise ValueError(
                f"{name} cannot arrive at {then:%Y-%m-%d %H:%M}: it is {now:%Y-%m-%d %H:%M} already"
            )
        calibrated_at = _instant(
            facility, calibrations.get(name, calibrations.get(None)), arrives_at
        )
        half_life = facility.tracers_by_id[name].half_life_seconds
        if abs(calibrated_at - arrives_at) > _MAX_HALF_LIVES * half_life:
            raise ValueError(
                f"{name} would be calibrated over {_MAX_HALF_LIVES} half-lives from its arrival; "
                "check the date"
            )
        found[name] = Delivery(arrives_at, calibrated_at)
    return found


def _time(text: str) -> time | datetime:
    if clock := _CLOCK.fullmatch(text):
        return time(int(clock[1]), int(clock[2]))
    try:
        moment: datetime = TypeAdapter(Timestamp).validate_python(text)
    except ValidationError:
        raise ValueError(f"{text!r} is not a time; write 07:45 or 2026-03-02T07:45") from None
    return moment


def _instant(facility: Facility, when: time | datetime | None, usual: int) -> int:
    """A time with no date is on the day of the usual one."""
    if when is None:
        return usual
    if isinstance(when, time):
        when = datetime.combine(to_moment(usual, facility.zone_info).date(), when)
    return to_instant(when, facility.zone_info)


def _first_needs(problem: Problem) -> dict[str, int]:
    needs: dict[str, int] = {}
    for visit in problem.visits:
        ready = max(problem.now, visit.release)
        for step in () if visit.barred else visit.procedure.steps:
            if step.dose and step.id not in visit.started.steps:
                needs[step.dose.tracer] = min(ready, needs.get(step.dose.tracer, ready))
    return dict(sorted(needs.items()))
