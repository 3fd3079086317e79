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


def facility(resources: int) -> Facility:
    rng = random.Random(resources)
    resources_by_step = {
        step: [f"{step}{n}" for n in range(share * resources // 30)]
        for step, (share, _) in _STEPS.items()
    }

    def step(name: str) -> dict[str, Any]:
        minutes = {
            r: round(_STEPS[name][1] * rng.uniform(0.8, 1.2)) for r in resources_by_step[name]
        }
        return {"id": name, "minutes": minutes}

    changeover = {"changeover": {"by": "family", "minutes": 1}}
    return Facility.model_validate(
        {
            "id": "busy",
            "timezone": "UTC",
            "resources": [
                {"id": name, **(changeover if step == "scan" else {})}
                for step, names in resources_by_step.items()
                for name in names
            ],
            "procedures": [{"id": f"p{n}", "steps": [*map(step, _STEPS)]} for n in range(4)],
        }
    )


class BusyDay:
    """Generates a day's events, each in response to the latest plan."""

    def __init__(self, cases: int, resources: int, seed: int) -> None:
        self.facility = facility(resources)
        self._rng, self._ids, self._now = random.Random(seed), count(), OPENS - 1800
        spacing = 3600 / (_CASES_AN_HOUR * resources / 30)
        self._appointments = {f"c{n}": OPENS + int(n * spacing) for n in range(cases)}
        self._arrivals = {
            case: at + int(self._rng.gauss(-600, 600)) for case, at in self._appointments.items()
        }
        self._real_ends: dict[tuple[str, str], int] = {}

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
        for step in plan.steps:
            if step.status == "planned" and step.case not in busy:
                busy.add(step.case)
                if busy.isdisjoint(step.resources):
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
            resource = self._rng.choice(self.facility.resources).id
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
        return self._event("case.booked", case=case, **fields)

    def _event(self, kind: str, **fields: str) -> str:
        header = {"id": f"e{next(self._ids)}", "type": kind, "facility": "busy"}
        return json.dumps(header | {"time": _time(self._now)} | fields)


def _time(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat()
