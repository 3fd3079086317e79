"""Synthetic days of an MRI, CT and PET department, without end.

The floor goes first come, first served and never looks at a plan, so the seed alone fixes the
stream, whatever becomes of the service.
"""

import random
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count
from typing import Any, NamedTuple

from schemas.facility import Facility

EventJson = dict[str, Any]

DAY = 86_400
_FIRST_OPENING = int(datetime(2026, 3, 2, 7, tzinfo=UTC).timestamp())
_OPEN_SECONDS = 10 * 3600
_SCANNERS = {"mri": ["mr1", "mr2", "mr3"], "ct": ["ct1"], "pet": ["pet1"]}
_SHARES = {"mri": 0.55, "ct": 0.3, "pet": 0.15}
_SCAN_MINUTES = {"mri": 25, "ct": 12, "pet": 20}
_PREPARE_MINUTES, _UPTAKE_MINUTES = 10, 55


def department(name: str) -> Facility:
    def procedure(kind: str, first: EventJson, **scan: object) -> EventJson:
        prepare = {"id": "prepare", "minutes": _PREPARE_MINUTES, **first}
        minutes = dict.fromkeys(_SCANNERS[kind], _SCAN_MINUTES[kind])
        return {"id": kind, "steps": [prepare, {"id": "scan", "minutes": minutes, **scan}]}

    pet = procedure(
        "pet",
        {"needs": [["injector"]], "dose": {"tracer": "fdg", "mbq": 250}},
        wait={"min_minutes": _UPTAKE_MINUTES, "max_minutes": _UPTAKE_MINUTES + 25},
    )
    return Facility.model_validate(
        {
            "id": name,
            "timezone": "UTC",
            "resources": [
                *({"id": scanner, "sar": {"mode": "normal"}} for scanner in _SCANNERS["mri"]),
                {"id": "ct1", "changeover": {"by": "case", "minutes": 1}},
                {"id": "pet1"},
                {"id": "bays", "capacity": 4},
                {"id": "chairs", "capacity": 4},
                {"id": "injector"},
            ],
            "tracers": [{"id": "fdg", "nuclide": "F-18"}],
            "procedures": [
                procedure("mri", {"needs": [["bays"]]}),
                procedure("ct", {"needs": [["bays"]]}),
                pet | {"holds": [{"any_of": ["chairs"], "from": "prepare", "until": "scan"}]},
            ],
        }
    )


class _Scan(NamedTuple):
    scanner: str
    start: int
    end: int


class SyntheticDays:
    """One facility's endless stream of events. `readings` is the share that are SAR readings."""

    def __init__(self, facility: str, seed: int, *, cases: int, readings: float) -> None:
        self._facility, self._cases, self._readings = facility, cases, readings
        self._rng = random.Random(f"{facility} {seed}")
        self._ids = count()
        self._pending: list[tuple[int, str, EventJson]] = []
        self._free_at: dict[str, int] = {}

    def __iter__(self) -> Iterator[EventJson]:
        for number in count():
            yield from self.day(number)

    def day(self, number: int) -> list[EventJson]:
        opens = _FIRST_OPENING + number * DAY
        self._pending, self._free_at = [], {}
        batch = {"batch": f"F{number}", "mbq": 90_000, "calibrated_at": stamp(opens)}
        self._note(opens - 1800, "tracer.delivered", tracer="fdg", **batch)
        scans = [
            self._visit(f"{kind}-{number}-{place}", kind, opens, place / booked)
            for kind, share in _SHARES.items()
            for booked in [round(share * self._cases)]
            for place in range(booked)
        ]
        self._read_sar([scan for scan in scans if scan.scanner in _SCANNERS["mri"]])
        return [
            {"id": f"e{next(self._ids)}", "type": kind, "facility": self._facility}
            | {"time": stamp(at), **fields}
            for at, kind, fields in sorted(self._pending, key=lambda each: each[0])
        ]

    def _visit(self, case: str, kind: str, opens: int, part_of_day: float) -> _Scan:
        due = opens + int(part_of_day * _OPEN_SECONDS)
        self._note(opens - 1800, "case.booked", case=case, procedure=kind, appointment=stamp(due))
        arrives = max(opens - 1200, due + int(self._rng.gauss(-300, 420)))
        self._note(arrives, "patient.arrived", case=case)
        ready = self._step(case, "prepare", max(due, arrives), _PREPARE_MINUTES)
        if kind == "pet":
            ready += 60 * _UPTAKE_MINUTES
        scanner = min(_SCANNERS[kind], key=lambda name: self._free_at.get(name, 0))
        start = max(ready, self._free_at.get(scanner, 0)) + 60
        end = self._step(case, "scan", start, _SCAN_MINUTES[kind], resources=[scanner])
        self._free_at[scanner] = end
        if self._rng.random() < 0.03:
            self._free_at[scanner] += 1200
            self._note(end, "resource.down", resource=scanner, until=stamp(end + 1200))
        return _Scan(scanner, start, end)

    def _step(self, case: str, step: str, start: int, minutes: int, **fields: object) -> int:
        end = start + int(60 * minutes * self._rng.lognormvariate(-0.02, 0.15))
        self._note(start, "step.started", case=case, step=step, **fields)
        self._note(end, "step.completed", case=case, step=step)
        return end

    def _read_sar(self, scans: list[_Scan]) -> None:
        """One exam in twenty-five runs over its limit."""
        wanted = len(self._pending) * self._readings / (1 - self._readings)
        scanning = sum(scan.end - scan.start for scan in scans)
        for scanner, start, end in scans:
            readings = round(wanted * (end - start) / scanning)
            level = 2.3 if self._rng.random() < 0.04 else self._rng.uniform(0.6, 1.6)
            for number in range(1, readings + 1):
                reading = {"seconds": (end - start) // (readings + 1), "resource": scanner}
                power = round(level * self._rng.uniform(0.9, 1.1), 2)
                at = start + number * (end - start) // (readings + 1)
                self._note(at, "sar.reading", w_per_kg=power, **reading)

    def _note(self, at: int, kind: str, **fields: object) -> None:
        self._pending.append((at, kind, fields))


def stamp(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat()


def sentinel_event(after: EventJson, name: str = "last") -> EventJson:
    """A booking that ends a run.

    It forces a new plan, which shows that all before it was applied.
    """
    booking = {"type": "case.booked", "case": name, "procedure": "ct"}
    return {"id": name, "facility": after["facility"], "time": after["time"], **booking}
