"""What is going to happen to each example facility, whatever its plans say. All synthetic."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from agent.examples import Example

OPENING = datetime.fromisoformat("2026-03-02T08:00:00+01:00")
_BOOKED_AT = -45


def at(minute: float) -> datetime:
    """Minutes from opening."""
    return OPENING + timedelta(seconds=round(minute * 60))


@dataclass
class Script:
    rng: random.Random
    cues: list[tuple[datetime, dict[str, Any]]] = field(default_factory=list)
    hot_cases: set[str] = field(default_factory=set)
    """Their exams exceed the SAR limit."""

    def cue(self, minute: int, kind: str, **fields: Any) -> None:
        self.cues.append((at(minute), {"type": kind, **fields}))

    def book(self, prefix: str, visits: Sequence[tuple[int, str]], *, weigh: bool = False) -> None:
        """One patient does not come, one calls to say that they are late, and one is just late."""
        absent, delayed, late = self.rng.sample(range(2, len(visits) - 2), 3)
        for index, (minute, procedure) in enumerate(visits):
            case = f"{prefix}{index + 1:02}"
            weight = {"weight_kg": self.rng.randint(52, 104)} if weigh else {}
            booking = {"procedure": procedure, "appointment": at(minute), **weight}
            self.cue(_BOOKED_AT, "case.booked", case=case, **booking)
            arrival = minute - self.rng.randint(3, 20)
            if index == delayed:
                arrival = minute + self.rng.randint(20, 35)
                self.cue(minute - 15, "patient.delayed", case=case, expected=at(arrival))
            elif index == late:
                arrival = minute + self.rng.randint(8, 16)
            if index == absent:
                self.cue(minute, "case.no_show", case=case)
            else:
                self.cue(arrival, "patient.arrived", case=case)

    def add_on(self, minute: int, case: str, procedure: str, priority: str) -> None:
        self.cue(minute, "case.booked", case=case, procedure=procedure, priority=priority)
        self.cue(minute, "patient.arrived", case=case)

    def break_down(self, minute: int, resource: str, minutes: int) -> None:
        """The engineer is done a little sooner than promised."""
        self.cue(minute, "resource.down", resource=resource, until=at(minute + minutes))
        self.cue(minute + minutes * 4 // 5, "resource.restored", resource=resource)

    def supply(self, minute: int, tracer: str, batch: str, mbq: int, late_by: int = 0) -> None:
        vial = {
            "tracer": tracer,
            "batch": batch,
            "mbq": mbq,
            "calibrated_at": at(minute),
            "expires_at": at(minute + 360),
        }
        self.cue(_BOOKED_AT - 5, "tracer.expected", **vial, arrives_at=at(minute))
        if late_by:
            self.cue(minute - 25, "tracer.expected", **vial, arrives_at=at(minute + late_by))
        self.cue(minute + late_by, "tracer.delivered", **vial)


def script_for(example: Example, seed: int) -> Script:
    script = Script(random.Random(f"{seed} {example}"))
    {Example.CT: _ct, Example.MRI: _mri, Example.PET: _pet, Example.PROTON: _proton}[example](
        script
    )
    return script


def _ct(script: Script) -> None:
    rng = script.rng
    parts = ("head", "neck", "chest", "cardiac", "abdomen", "limb", "spine")
    exams = [part + contrast for part in parts for contrast in ("", "-contrast")]
    script.book("C", [(12 * slot, rng.choice(exams)) for slot in range(20)])
    for number in range(3):
        minute = 70 * number + rng.randint(20, 60)
        script.add_on(minute, f"E{number + 1}", rng.choice(("head", "chest")), "emergency")
    script.break_down(rng.randint(60, 85), "ct2", 40)


def _mri(script: Script) -> None:
    rng = script.rng
    exams = ["brain", "spine", "knee"] * 4 + ["liver-contrast", "liver-contrast", "cardiac"]
    rng.shuffle(exams)
    script.book("M", [(18 * slot, exam) for slot, exam in enumerate(exams)])
    script.add_on(rng.randint(100, 160), "U1", "spine", "urgent")
    script.hot_cases.add("U1")


def _pet(script: Script) -> None:
    """The morning's vial serves the first five patients, so the sixth waits for the courier."""
    rng = script.rng
    exams = ["fdg-body"] * 13
    exams[rng.choice((1, 2))] = exams[rng.choice((9, 10))] = "fdg-brain"
    exams[3] = exams[4] = "psma-body"
    script.supply(-15, "fdg", "FDG-1", 1400)
    script.supply(40, "psma", "PSMA-1", 600)
    script.supply(100, "fdg", "FDG-2", 4500, late_by=rng.randint(30, 45))
    script.book("P", [(18 * slot, exam) for slot, exam in enumerate(exams)], weigh=True)


def _proton(script: Script) -> None:
    rng = script.rng
    courses = rng.choices(("prostate", "head-neck"), weights=(3, 2), k=18)
    courses[1] = courses[8] = "child"
    script.book("T", [(15 * slot, course) for slot, course in enumerate(courses)])
    script.break_down(rng.randint(180, 215), "beam", 20)
