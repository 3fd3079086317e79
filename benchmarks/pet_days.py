"""Real, overbooked PET days: how many patients get a place."""

import json
import random
from pathlib import Path
from typing import Annotated, Any

import typer

from benchmarks.offline import OfflineDay, verdict

_PHASES = ("history", "check", "injection", "scan")
_HOURS = {"open": [{"from": "08:00", "to": "18:00"}]}
_SCANNERS, _CHAIRS = ["pet-a", "pet-b"], ["chairs-a", "chairs-b"]


def pet_day(data: dict[str, Any], patients: dict[str, int], seed: int) -> OfflineDay:
    resources: list[dict[str, Any]] = [{"id": "desk", "capacity": 2}]
    for zone, scanner, chairs in zip("ab", _SCANNERS, _CHAIRS, strict=True):
        resources += [{"id": scanner, "zone": zone}, {"id": chairs, "zone": zone, "capacity": 3}]
    facility = {
        "resources": [resource | _HOURS for resource in resources],
        "procedures": [
            _protocol(name, minutes, name in data["uses_chair"])
            for name, minutes in data["phase_minutes"].items()
        ],
    }
    booked = [name for name, count in patients.items() for _ in range(count)]
    random.Random(seed).shuffle(booked)
    return OfflineDay.all_at_opening(facility, booked)


def _protocol(name: str, minutes: list[int], uses_chair: bool) -> dict[str, Any]:
    steps: list[dict[str, Any]] = [
        {"id": phase, "minutes": length}
        for phase, length in zip(_PHASES, minutes, strict=True)
        if length
    ]
    steps[0]["needs"] = [["desk"]]
    for step in steps[1:]:
        step["wait"] = {"max_minutes": 25}
    hold = {"any_of": _SCANNERS, "from": "check", "through": "scan"}
    if uses_chair:
        steps[-1]["needs"] = [_SCANNERS]
        hold = {"any_of": _CHAIRS, "from": "check", "until": "scan"}
    return {"id": name, "steps": steps, "holds": [hold]}


def main(
    file: Annotated[Path, typer.Argument(help="Phase minutes, and each day's patients and `fit`.")],
    seconds: float = 2,
    seed: Annotated[int, typer.Option(help="For the order in which they are booked.")] = 0,
) -> None:
    data, short = json.loads(file.read_text()), 0
    for day in data["days"]:
        offline_day = pet_day(data, day["patients"], seed)
        booked = sum(day["patients"].values())
        repair, placed = (booked - len(offline_day.plan(s).plan.unscheduled) for s in (0, seconds))
        print(
            f"day {day['day']}: {booked} booked, {placed} placed ({repair} by the repair); "
            f"fit {day['fit']}, bound {day['bound']}"
        )
        if placed < day["fit"]:
            short += 1
    print(f"{short} of {len(data['days'])} days fall short of `fit`: {verdict(not short)}")


if __name__ == "__main__":
    typer.run(main)
