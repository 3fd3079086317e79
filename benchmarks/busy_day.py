"""A synthetic day of three-step cases, and a floor that follows its plans imperfectly."""

import json
import random
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import count
from typing import Any

from schemas.facility import Facility
from schemas.plan import Plan, PlanStep

OPENS = int(datetime(2026, 3, 2, 7, tzinfo=UTC).timestamp())
_STEPS = {"prepare": (8, 12), "scan": (10, 17), "report": (12, 20)}
"""For each step, its resources out of every thirty, and its mean minutes."""
_CASES_AN_HOUR = 30
"""On thirty resources. It keeps them about 85% busy."""
_POOL = "technologists"
_SHIFTS = (("06:00", "12:00", 8), ("12:00", "21:00", 7), ("21:00", "06:00", 8))
"""With their units for every thirty resources. Each preparation takes one."""
_RESTRICTED, _OWN_LENGTH, _DEADLINE, _SECOND_EXAM = 0.25, 0.3, 0.1, 0.1
"""The share of the cases that has each fact."""


def facility(resources: int, *, rules: bool = False) -> Facility:
    rng = random.Random(resources)
    resources_by_step = {
        step: [f"{step}{n}" for n in range(share * resources // 30)]
        for step, (share, _) in _STEPS.items()
    }

    def step(name: str) -> dict[str, Any]:
        minutes = {
            r: round(_STEPS[name][1] * rng.uniform(0.8, 1.2)) for r in resources_by_step[name]
        }
        needs = [[_POOL]] if rules and name == "prepare" else []
        return {"id": name, "minutes": minutes, "needs": needs}

    shifts = [{"from": a, "to": b, "units": n * resources // 30} for a, b, n in _SHIFTS]
    pools = [{"id": _POOL, "shifts": shifts}] if rules else []
    changeover = {"changeover": {"by": "family", "minutes": 1}}
    return Facility.model_validate(
        {
            "id": "busy",
            "timezone": "UTC",
            "resources": [
                {"id": name, **(changeover if step == "scan" else {})}
                for step, names in resources_by_step.items()
                for name in names
            ]
            + pools,
            "procedures": [{"id": f"p{n}", "steps": [*map(step, _STEPS)]} for n in range(4)],
        }
    )


class BusyDay:
    """Generates a day's events, each in response to the latest plan.

    With `rules`, a pool works in shifts, and many cases have facts of their own.
    """

    def __init__(self, cases: int, resources: int, seed: int, *, rules: bool = False) -> None:
        self.facility = facility(resources, rules=rules)
        self._rng, self._ids, self._now = random.Random(seed), count(), OPENS - 1800
        spacing = 3600 / (_CASES_AN_HOUR * resources / 30)
        self._appointments = {f"c{n}": OPENS + int(n * spacing) for n in range(cases)}
        self._arrivals = {
            case: at + int(self._rng.gauss(-600, 600)) for case, at in self._appointments.items()
        }
        self._real_ends: dict[tuple[str, str], int] = {}
        self._patients: dict[str, str] = {}
        """For a second exam, the case of the same patient's first."""
        self._facts: dict[str, dict[str, Any]] = {}
        if rules:
            self._draw_facts(random.Random(f"facts {seed}"), cases_an_hour=round(3600 / spacing))

    def _draw_facts(self, rng: random.Random, cases_an_hour: int) -> None:
        cases = list(self._appointments)
        scanners = [r.id for r in self.facility.resources if r.id.startswith("scan")]
        for index, case in enumerate(cases):
            facts = self._facts[case] = {}
            if rng.random() < _RESTRICTED:
                kind = rng.choice(("only_resources", "never_resources"))
                facts[kind] = rng.sample(scanners, len(scanners) // 3)
            if rng.random() < _OWN_LENGTH:
                facts["step_minutes"] = {"scan": _STEPS["scan"][1] * rng.uniform(0.6, 1.4)}
            if rng.random() < _DEADLINE:
                facts["finish_by"] = _time(self._appointments[case] + rng.randint(2, 6) * 3600)
            if rng.random() < _SECOND_EXAM and index >= cases_an_hour:
                first = cases[index - rng.randint(1, cases_an_hour)]
                key = self._patients[case] = self._patients.get(first, first)
                facts["patient_key"] = self._facts[first]["patient_key"] = key

    def bookings(self) -> list[str]:
        return [self._booking(case, at, "routine") for case, at in self._appointments.items()]

    def events(self, latest_plan: Callable[[], Plan | None]) -> Iterator[str]:
        """Until the last step ends. One in twenty is a failure, an emergency or an overrun."""
        while (plan := latest_plan()) and (due := self._next_due(plan)):
            self._now = max(self._now, due[0])
            yield self._disruption(plan) if self._rng.random() < 0.05 else self._routine(*due[1:])

    def _next_due(self, plan: Plan) -> tuple[int, str, PlanStep | None] | None:
        due: list[tuple[int, str, PlanStep | None]]
        due = [(at, case, None) for case, at in self._arrivals.items()]
        running = [step for step in plan.steps if step.status == "running"]
        due += [(self._real_ends[step.case, step.step], step.case, step) for step in running]
        busy = {*self._arrivals, *(name for s in running for name in (s.case, *s.resources))}
        busy.discard(_POOL)
        occupied = {self._patients.get(s.case, s.case) for s in running if s.step != "report"}
        for step in plan.steps:
            if step.status == "planned" and step.case not in busy:
                busy.add(step.case)
                away = (
                    step.step != "report" and self._patients.get(step.case, step.case) in occupied
                )
                if busy.isdisjoint(step.resources) and not away:
                    due.append((int(step.start.timestamp()), step.case, step))
        return min(due, key=lambda entry: entry[0], default=None)

    def _routine(self, case: str, step: PlanStep | None) -> str:
        if step is None:
            del self._arrivals[case]
            return self._event("patient.arrived", case=case)
        if step.status == "running":
            return self._event("step.completed", case=case, step=step.step)
        seconds = (step.end - step.start).total_seconds() * self._rng.lognormvariate(-0.03, 0.25)
        self._real_ends[case, step.step] = self._now + int(seconds)
        return self._event("step.started", case=case, step=step.step)

    def _disruption(self, plan: Plan) -> str:
        running, draw = [s for s in plan.steps if s.status == "running"], self._rng.random()
        if draw < 0.1:
            resource = self._rng.choice([r.id for r in self.facility.resources if r.id != _POOL])
            return self._event("resource.down", resource=resource, until=_time(self._now + 1800))
        if draw < 0.2 or not running:
            case = f"emergency{next(self._ids)}"
            self._arrivals[case] = self._now
            return self._booking(case, self._now, "emergency")
        step = self._rng.choice(running)
        end = self._real_ends[step.case, step.step] = self._real_ends[step.case, step.step] + 300
        return self._event("step.delayed", case=step.case, step=step.step, expected_end=_time(end))

    def _booking(self, case: str, appointment: int, priority: str) -> str:
        procedure = self._rng.choice(self.facility.procedures).id
        fields = {"procedure": procedure, "appointment": _time(appointment), "priority": priority}
        return self._event("case.booked", case=case, **fields, **self._facts.get(case, {}))

    def _event(self, kind: str, **fields: Any) -> str:
        header = {"id": f"e{next(self._ids)}", "type": kind, "facility": "busy"}
        return json.dumps(header | {"time": _time(self._now)} | fields)


def _time(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat()
