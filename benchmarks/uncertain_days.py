"""The departments that `uncertain` plays, and what it compares the agent with."""

import csv
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median

from agent.core.planning.foresight import Foresight
from agent.studies.simulation.policies import RULES, SearchEffort
from agent.studies.simulation.scenarios import Scenario, pet, scenario
from agent.studies.simulation.scenarios.base import EvenAppointments
from agent.studies.simulation.study import ComparisonArm
from schemas.facility import Facility

RELEASE_1_MINUTES_MOVED: dict[str, tuple[int, ...]] = {
    "ct-disrupted": (
        5958, 2315, 865, 1707, 5895, 2397, 4161, 2828, 2008, 2406,
        2116, 1949, 2529, 2323, 3565, 3586, 1903, 1815, 2087, 2986,
    ),
    "mri": (
        5315, 836, 764, 1179, 1886, 755, 620, 734, 1196, 997,
        584, 659, 812, 563, 768, 752, 710, 632, 1005, 680,
    ),
}  # fmt: skip
"""On the days from seed 1, by release 1, with overruns unreported and 100 iterations."""

_SCANNERS, _BOOKABLE_MINUTES = 4, 600
_LISTING_ERRORS = (0.8, 1.2)


def tight_pet() -> Scenario:
    """A full day, and little tracer: with ample of both, every policy serves the same patients."""
    return replace(pet.build("pet", 32, tracer_margin=1.2), name="pet, full, short of tracer")


def with_wrong_lengths(name: str) -> Scenario:
    wrong = scenario(name).with_uncertainty(wrong_lengths=0.3)
    return replace(wrong, name=f"{name}, listed lengths 10% to 30% wrong")


def with_real_lengths(exams: Path) -> Scenario:
    """An MRI floor whose exams last as long as rows drawn from the file, outliers included.

    Every slot is booked, and the day is disrupted as that of `mri` is. On a quieter floor most
    scans start at their appointment, which any interval that begins there holds.
    """
    lengths = _lengths_by_protocol(exams)
    listed = {
        protocol: max(1, round(median(minutes) * _LISTING_ERRORS[n % 2]))
        for n, (protocol, minutes) in enumerate(lengths.items())
    }
    scanners = [f"mr{n + 1}" for n in range(_SCANNERS)]
    facility = Facility.model_validate(
        {
            "id": "real",
            "timezone": "Europe/Brussels",
            "resources": [{"id": name, "kind": "mri"} for name in scanners],
            "procedures": [
                {"id": name, "steps": [{"id": "scan", "minutes": dict.fromkeys(scanners, minutes)}]}
                for name, minutes in listed.items()
            ],
        }
    )
    every = fmean(each for minutes in lengths.values() for each in minutes) / _SCANNERS
    frequencies = {protocol: len(minutes) for protocol, minutes in lengths.items()}
    slots = EvenAppointments(
        facility, "R", math.ceil(_BOOKABLE_MINUTES / every), every, frequencies
    )
    paces = {(name, "scan"): [each / listed[name] for each in lengths[name]] for name in lengths}
    uncertainty = replace(scenario("mri").uncertainty, fragile=tuple(scanners))
    return Scenario(f"the lengths of {exams.name}", facility, slots, uncertainty, paces)


def _lengths_by_protocol(exams: Path) -> dict[str, list[float]]:
    lengths = defaultdict(list)
    try:
        with exams.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                lengths[row["protocol"]].append(float(row["minutes"]))
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise SystemExit(f"cannot read `protocol` and `minutes` from {exams}: {error!r}") from None
    if not lengths or not all(0 < each < math.inf for own in lengths.values() for each in own):
        raise SystemExit(f"{exams} needs at least one exam, and every length above 0")
    return lengths


def arm(department: Scenario, name: str, effort: SearchEffort) -> ComparisonArm:
    """A rule, the agent, or the agent with one part switched off."""
    if name in ("agent", *RULES):
        return ComparisonArm(department, name, effort)
    agent, learns = ComparisonArm(department, "agent", effort), department.facility.learn_durations
    return {
        "no dispatching": agent._replace(
            effort=replace(effort, foresight=Foresight(dispatching=False))
        ),
        "no vetting": agent._replace(effort=replace(effort, foresight=Foresight(vetting=False))),
        "no carry-over": agent._replace(learning_days=1),
        "other lengths": agent._replace(scenario=department.varied(learn_durations=not learns)),
    }[name]
