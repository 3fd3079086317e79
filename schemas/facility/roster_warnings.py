"""Rosters that are allowed, but probably not meant.

A set of times is an integer with one bit for each minute of the usual week, which wraps around.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from schemas.facility.facility import Facility
from schemas.facility.procedures import Procedure, Step
from schemas.facility.resources import DAYS, Resource
from schemas.facility.roster import MINUTES_IN_A_DAY, Staffing
from schemas.facility.visits import NIGHT_SECONDS
from schemas.mistakes import KeyPath, Mistake

_WEEK = 7 * MINUTES_IN_A_DAY
_ALWAYS = (1 << _WEEK) - 1
_NIGHT = NIGHT_SECONDS // 60
_A_MONDAY = 4
"""In days from 1970."""
_SLIP_MINUTES = 5
"""A closure this short is more likely a slip, such as 23:59 for 24:00, than a break."""


def roster_warnings(facility: Facility) -> Iterator[Mistake]:
    yield from _idle_holidays(facility)
    for index, resource in enumerate(facility.resources):
        yield from _slips(("resources", index, "shifts" if resource.shifts else "open"), resource)
    usable = {resource.id: _usable(resource) for resource in facility.resources}
    for index, procedure in enumerate(facility.procedures):
        with_patient = facility.patient_steps[procedure.id]
        yield from _never_fits(("procedures", index), procedure, with_patient, usable)


def _idle_holidays(facility: Facility) -> Iterator[Mistake]:
    if facility.holidays and not any(r.shifts or r.open for r in facility.resources):
        yield Mistake(("holidays",), "no resource has open or shifts, so a holiday closes nothing")
    for index, day in enumerate(facility.holidays):
        if day in facility.holidays[:index]:
            yield Mistake(("holidays", index), f"{day} is in this list twice")


def _slips(path: KeyPath, resource: Resource) -> Iterator[Mistake]:
    for before, after in pairwise(_usual_hours(resource)):
        if before.end >= 0 and 0 < after.start - before.end <= _SLIP_MINUTES:
            day = DAYS[before.end % _WEEK // MINUTES_IN_A_DAY]
            gap = f"from {_clock(before.end)} to {_clock(after.start)} on {day}"
            yield Mistake(path, f"it is closed {gap}; hours that touch would let work span that")
            return


def _never_fits(
    path: KeyPath, procedure: Procedure, with_patient: tuple[str, ...], usable: Mapping[str, int]
) -> Iterator[Mistake]:
    ends: dict[str, int] = {}
    for index, step in enumerate(procedure.steps):
        minutes = step.minutes
        least = math.floor(min(minutes.values()) if isinstance(minutes, dict) else minutes)
        starts = _starts(step, least, usable)
        if not starts:
            cause = f"what {step.id} needs is never open for long enough at one time"
            yield Mistake((*path, "steps", index), f"in a usual week, {cause}")
            return
        shortest = math.floor(step.wait.min_minutes)
        # Of several steps before it, any but the last to end may be waited on for longer.
        if step.id in with_patient and shortest < _NIGHT and len(step.after) == 1:
            earlier = step.after[0]
            if earlier in with_patient:
                starts &= _spread(_moved(ends[earlier], shortest), _NIGHT - shortest)
            if not starts:
                cause = f"{step.id} can never follow {earlier} on one day, by their usual hours"
                yield Mistake((*path, "steps", index), f"{cause}, and the patient must be at both")
                return
        ends[step.id] = _moved(starts, least)


def _starts(step: Step, least: int, usable: Mapping[str, int]) -> int:
    """The times at which each of its lists has a resource that stays open for long enough."""
    starts = _ALWAYS
    for names in step.choices:
        any_open = 0
        for name in names:
            own = step.minutes.get(name, least) if isinstance(step.minutes, dict) else least
            length = max(1, math.floor(own))
            any_open |= _ALWAYS ^ _moved(_spread(_ALWAYS ^ usable[name], length), 1 - length)
        starts &= any_open
    return starts


def _usual_hours(resource: Resource) -> list[Staffing]:
    """In minutes from a Monday, and from the day before it until the Monday after."""
    if resource.roster is None:
        return []
    zero, days = _A_MONDAY * MINUTES_IN_A_DAY, range(_A_MONDAY - 1, _A_MONDAY + 8)
    levels = resource.roster._replace(dated=()).staffing(days)
    return [Staffing(start - zero, end - zero, units) for start, end, units in levels]


def _usable(resource: Resource) -> int:
    """With its overtime. One that works only on some dates is given the benefit of the doubt."""
    times, overtime = 0, math.ceil(resource.overtime_minutes)
    for start, end, _ in _usual_hours(resource):
        times |= _moved(_spread(1, end - start + overtime), start)
    return times or _ALWAYS


def _moved(times: int, minutes: int) -> int:
    minutes %= _WEEK
    return (times << minutes | times >> (_WEEK - minutes)) & _ALWAYS


def _spread(times: int, minutes: int) -> int:
    """Each of the times, lengthened to last that many minutes."""
    length = 1
    while length < minutes:
        more = min(length, minutes - length)
        times, length = times | _moved(times, more), length + more
    return times


def _clock(minute: int) -> str:
    return "{:02}:{:02}".format(*divmod(minute % MINUTES_IN_A_DAY, 60))
