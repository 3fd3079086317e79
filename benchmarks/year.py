"""A synthetic year of a mixed department, whose staff take their patients in order of arrival."""

import json
import random
from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from typing import Any, NamedTuple

from schemas.facility import Facility, Procedure, Step

FIRST_DAY = date(2025, 1, 1)
_HOURS = [{"from": "08:00", "to": "18:00"}]
_BOOKED_SECONDS = int(9.25 * 3600)
_MIX = {"ct": 5, "mri": 3, "pet": 2}
_REAL_PACE = {("mri", "scan"): 1.2, ("ct", "prepare"): 0.8}
"""Where the facility file is wrong."""
_NO_SHOWS, _CANCELLED, _FORGOTTEN_FINISH, _BREAKDOWNS = 0.04, 0.02, 0.01, 0.15


def _resources(kind: str, number: int) -> list[dict[str, Any]]:
    return [
        {"id": f"{kind}{n}", "kind": kind, "open": _HOURS, "overtime_minutes": 120}
        for n in range(1, number + 1)
    ]


FACILITY = Facility.model_validate(
    {
        "id": "imaging",
        "timezone": "Europe/Brussels",
        "resources": [
            *(_resources("ct", 2) + _resources("mr", 2) + _resources("pet", 1)),
            *(_resources("nurse", 2) + _resources("radiologist", 2)),
            {"id": "bays", "kind": "room", "capacity": 3},
            {"id": "chairs", "kind": "chair", "capacity": 6},
        ],
        "tracers": [{"id": "fdg", "nuclide": "F-18"}],
        "procedures": [
            {
                "id": "ct",
                "steps": [
                    {"id": "prepare", "minutes": 10, "needs": [["nurse1", "nurse2"]]},
                    {"id": "scan", "minutes": {"ct1": 15, "ct2": 18}},
                    {"id": "read", "minutes": 12, "needs": [["radiologist1", "radiologist2"]]},
                ],
            },
            {
                "id": "mri",
                "steps": [
                    {"id": "screen", "minutes": 10, "needs": [["bays"]]},
                    {"id": "scan", "minutes": {"mr1": 30, "mr2": 25}},
                ],
            },
            {
                "id": "pet",
                "steps": [
                    {
                        "id": "inject",
                        "minutes": 10,
                        "needs": [["nurse1", "nurse2"]],
                        "dose": {"tracer": "fdg", "mbq": 250},
                    },
                    {
                        "id": "scan",
                        "minutes": {"pet1": 20},
                        "wait": {"min_minutes": 55, "max_minutes": 75},
                    },
                ],
                "holds": [{"any_of": ["chairs"], "from": "inject", "until": "scan"}],
            },
        ],
    }
)


class _Ready(NamedTuple):
    at: int
    case: str
    procedure: Procedure
    step: int


class SyntheticDay:
    """The events of one day of the year."""

    def __init__(self, number: int, cases: int) -> None:
        self.date = FIRST_DAY + timedelta(days=number)
        self._rng, self._ids = random.Random(number), count()
        self._opens = int(datetime.combine(self.date, time(8), FACILITY.zone_info).timestamp())
        self._events: list[tuple[int, str]] = []
        self._free = {each.id: [self._opens] * each.capacity for each in FACILITY.resources}
        self._queue: list[_Ready] = []
        self._outage = ("", 0, 0)
        self._book(cases)
        self.bookings = self._take()
        self._work()
        last = max(at for at, _ in self._events)
        self.events = self._take()
        self._say(last, "clock.tick")
        self.evening = self._take()
        """Sent ahead of the day's events, it makes them late reports, which are quicker to take."""

    def _book(self, cases: int) -> None:
        for name, tenths in _MIX.items():
            own = cases * tenths // 10
            for n in range(own):
                case, due = f"{self.date:%j}-{name}{n}", self._opens + n * _BOOKED_SECONDS // own
                fields = {"case": case, "procedure": name, "appointment": _time(due - due % 300)}
                self._say(self._opens - 3600, "case.booked", **fields)
                self._queue.append(
                    _Ready(due - due % 300, case, FACILITY.procedures_by_id[name], 0)
                )

    def _work(self) -> None:
        rng, booked, self._queue = self._rng, self._queue, []
        for n, at in enumerate((self._opens - 1800, self._opens + 4 * 3600)):
            batch = {"batch": f"{self.date}-{n}", "mbq": 11_000, "calibrated_at": _time(at)}
            expected = {"tracer": "fdg", "arrives_at": _time(at)}
            self._say(self._opens - 3000, "tracer.expected", **expected, **batch)
            self._say(at, "tracer.delivered", tracer="fdg", **batch)
        if rng.random() < _BREAKDOWNS:
            start = self._opens + rng.randrange(8 * 3600)
            self._outage = rng.choice(("ct1", "mr2", "pet1")), start, start + 2700
            self._say(start, "resource.down", resource=self._outage[0], until=_time(start + 2700))
        for ready in booked:
            if (draw := rng.random()) < _NO_SHOWS + _CANCELLED:
                kind = "case.no_show" if draw < _NO_SHOWS else "case.cancelled"
                self._say(ready.at + 1200, kind, case=ready.case)
            else:
                arrives = ready.at + max(-1500, int(rng.gauss(-480, 420)))
                self._say(arrives, "patient.arrived", case=ready.case)
                self._queue.append(ready._replace(at=max(ready.at, arrives)))
        while self._queue:
            self._queue.remove(ready := min(self._queue))
            self._run(ready, ready.procedure.steps[ready.step])

    def _run(self, ready: _Ready, step: Step) -> None:
        resource = min(step.choices[0], key=lambda name: min(self._free[name]))
        units, listed = self._free[resource], step.minutes
        start = max(ready.at, min(units)) + self._rng.randrange(60)
        if resource == self._outage[0] and self._outage[1] <= start < self._outage[2]:
            start = self._outage[2]
        pace = _REAL_PACE.get((ready.procedure.id, step.id), 1)
        minutes = listed[resource] if isinstance(listed, dict) else listed
        end = start + int(60 * minutes * pace * self._rng.lognormvariate(-0.02, 0.2))
        units[units.index(min(units))] = end
        which = {"case": ready.case, "step": step.id}
        self._say(start, "step.started", resources=[resource], **which)
        is_forgotten = self._rng.random() < _FORGOTTEN_FINISH
        self._say(end + 2700 * is_forgotten, "step.completed", **which)
        for following in ready.procedure.steps[ready.step + 1 :][:1]:
            at = end + int(60 * following.wait.min_minutes)
            self._queue.append(ready._replace(at=at, step=ready.step + 1))

    def _say(self, at: int, kind: str, **fields: Any) -> None:
        header = {"id": f"{self.date}-{next(self._ids)}", "type": kind, "facility": FACILITY.id}
        self._events.append((at, json.dumps(header | {"time": _time(at)} | fields)))

    def _take(self) -> list[str]:
        events, self._events = sorted(self._events, key=lambda each: each[0]), []
        return [text for _, text in events]


def _time(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat()
