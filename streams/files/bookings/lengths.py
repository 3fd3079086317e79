"""How long a patient's steps take. Each function raises `ValueError`."""

import re
import unicodedata

from schemas.events import LAST_SCAN_STEP, SCAN_STEP
from schemas.facility import Facility, Procedure
from schemas.facility.visits import scan_steps
from streams.files.bookings.cells import readable
from streams.files.bookings.words import quoted

# Three digits after the mark may be thousands.
_NUMBER = r"\d(?:[.,]\d+)?e[+-]?\d\d?|\d{1,4}(?:[.,]\d\d?|\.\d{4,})?"
_WITH_UNITS = re.compile(
    rf"(?:pt)?(?:(?P<hours>{_NUMBER}) ?(?:hours?|hrs?|h) ?)?"
    rf"(?:(?P<minutes>{_NUMBER}) ?(?:minutes?|mins?|m|')?\.?)?",
    re.ASCII,
)
# From 5:00 on, it is more likely minutes and seconds, or a time of day.
_CLOCK = re.compile(r"(?P<hours>0?[0-4]):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?", re.ASCII)
_MINUTES_IN = {"hours": 60, "minutes": 1, "seconds": 1 / 60}
_MAX_MINUTES = 12 * 60
_BETWEEN = re.compile(r"[;|\r\n]|,(?!\d)")
_PAIR = re.compile(r'"?(?P<step>[^"=:]+?)"?(?: ?[=:] ?| )(?P<length>\d.*)')


def read_minutes(cell: str) -> float:
    text = " ".join(unicodedata.normalize("NFKC", readable(cell)).casefold().split())
    match = _CLOCK.fullmatch(text) or _WITH_UNITS.fullmatch(text)
    parts = match.groupdict("0").items() if match else ()
    minutes = sum(float(number.replace(",", ".")) * _MINUTES_IN[unit] for unit, number in parts)
    if not 1 <= minutes <= _MAX_MINUTES:
        raise ValueError(f"{quoted(cell)} is not a length from 1 to {_MAX_MINUTES} minutes")
    return round(minutes, 3)


def step_names(facility: Facility, procedure: Procedure) -> dict[str, str]:
    """Each step's id, by what a cell may call it."""
    scans, steps = scan_steps(procedure, facility.resources), procedure.steps_by_id
    roles = {SCAN_STEP: scans[0], LAST_SCAN_STEP: scans[-1]}
    return roles | {step.casefold(): step for step in steps} | {step: step for step in steps}


def read_step_minutes(cell: str, steps: dict[str, str]) -> dict[str, float]:
    """As in `prepare=20; scan=45`."""
    minutes: dict[str, float] = {}
    for part in _BETWEEN.split(readable(cell).strip("{}")):
        if not part.strip():
            continue
        if not (pair := _PAIR.fullmatch(" ".join(part.split()))):
            raise ValueError("is not a list of steps and minutes, such as prepare=20; scan=45")
        if not (step := steps.get(pair["step"]) or steps.get(pair["step"].casefold())):
            known = ", ".join(dict.fromkeys(steps.values()))
            raise ValueError(f"{quoted(pair['step'])} is not a step of its procedure ({known})")
        if minutes.setdefault(step, length := read_minutes(pair["length"])) != length:
            raise ValueError(f"gives {step} two lengths")
    return minutes
