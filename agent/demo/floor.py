"""A floor that follows its script and its plans: it starts a step when the plan says so."""

import random
from collections import Counter
from datetime import datetime, timedelta
from typing import Any

from agent.demo.scripts import Script
from schemas.events import Event
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.plan import Plan, PlanStep

_MINUTE = timedelta(minutes=1)
_SAR_WINDOW = timedelta(minutes=6)
_HOT_W_PER_KG, _HOT_PAUSE = 4, timedelta(minutes=3)
_OVERRUN_CHANCE = 0.04

_Fields = dict[str, Any]


class Floor:
    def __init__(self, facility: Facility, script: Script, seed: int) -> None:
        self.facility = facility
        self._script, self._seed = script, seed
        self._cues = list(script.cues)
        self._sent = 0
        self._here: set[str] = set()
        self._delivered: set[str] = set()
        self._procedures: dict[str, str] = {}
        self._done: set[tuple[str, str]] = set()
        self._running: dict[tuple[str, str], tuple[str, ...]] = {}
        self._held: dict[tuple[str, str], list[str]] = {}
        """By case, and the step that ends the holds."""

    def next_time(self, plan: Plan | None, now: datetime) -> datetime | None:
        """When it next has something to do. None once the day is over."""
        starts = [step.start if step.start > now else now + _MINUTE for step in _planned(plan)]
        return min([time for time, _ in self._cues] + starts, default=None)

    def happenings(self, now: datetime) -> list[Event]:
        """What happens at this time without anyone deciding it."""
        due = [fields for time, fields in self._cues if time <= now]
        self._cues = [cue for cue in self._cues if cue[0] > now]
        events = []
        # A step that ends just as its resource fails is complete, so failures come last.
        for fields in sorted(due, key=lambda each: each["type"] == "resource.down"):
            events.append(self._report(now, fields))
            if fields["type"] == "resource.down":
                events += self._abort_all_on(fields["resource"], now)
        return events

    def act_on(self, plan: Plan | None, now: datetime) -> list[Event]:
        """Start the steps that are due and can be started. If none can, time passes."""
        due = [step for step in _planned(plan) if step.start <= now]
        if plan is None or not due:
            return []
        started = [self._start(step, plan, now) for step in due if self._is_ready(step, plan)]
        return started or [self._report(now, {"type": "clock.tick"})]

    def _is_ready(self, step: PlanStep, plan: Plan) -> bool:
        procedure = self.facility.procedures_by_id[self._procedures[step.case]]
        taken = (*self._running.values(), *self._held.values())
        uses = Counter(name for names in taken for name in names)
        wanted = (*step.resources, *self._holds_of(step, plan))
        return (
            step.case in self._here
            and (step.batch is None or step.batch in self._delivered)
            and all((step.case, before) in self._done for before in procedure.earlier[step.step])
            and all(uses[name] < self.facility.resources_by_id[name].capacity for name in wanted)
        )

    def _holds_of(self, step: PlanStep, plan: Plan) -> dict[str, str]:
        """The resources held from this step on, each with the event that frees it."""
        procedure = self.facility.procedures_by_id[self._procedures[step.case]]
        return {
            planned.resource: f"{'step.started' if hold.until else 'step.completed'} {hold.last}"
            for hold in procedure.holds
            for planned in plan.holds
            if (planned.case, hold.from_) == (step.case, step.step)
            and planned.resource in hold.any_of
        }

    def _start(self, step: PlanStep, plan: Plan, now: datetime) -> Event:
        self._running[step.case, step.step] = step.resources
        holds = self._holds_of(step, plan)
        for resource, freed_by in holds.items():
            self._held.setdefault((step.case, freed_by), []).append(resource)
        self._cue_its_course(step, now)
        used = {"resources": step.resources or None, "held": [*holds] or None, "batch": step.batch}
        return self._report(now, _about(step.case, step.step, "step.started") | used)

    def _cue_its_course(self, step: PlanStep, now: datetime) -> None:
        rng = random.Random(f"{self._seed} {step.case} {step.step}")
        length = step.end - step.start
        end = now + round(length / _MINUTE * rng.uniform(0.9, 1.04)) * _MINUTE
        if length >= 15 * _MINUTE and rng.random() < _OVERRUN_CHANCE:
            end += rng.randint(8, 15) * _MINUTE
            notice = _about(step.case, step.step, "step.delayed") | {"expected_end": end}
            self._cues.append((now + 10 * _MINUTE, notice))
        for name in step.resources:
            if self.facility.resources_by_id[name].sar:
                hot = step.case in self._script.hot_cases
                level = _HOT_W_PER_KG if hot else round(rng.uniform(0.4, 1.5), 1)
                reading = {"resource": name, "w_per_kg": level, "seconds": _SAR_WINDOW.seconds}
                self._cues.append((now + 2 * _SAR_WINDOW, {"type": "sar.reading", **reading}))
                end += _HOT_PAUSE * hot
        self._cues.append((end, _about(step.case, step.step, "step.completed")))

    def _abort_all_on(self, resource: str, now: datetime) -> list[Event]:
        stopped = [key for key, resources in self._running.items() if resource in resources]
        self._cues = [c for c in self._cues if (c[1].get("case"), c[1].get("step")) not in stopped]
        return [self._report(now, _about(case, step, "step.aborted")) for case, step in stopped]

    def _report(self, now: datetime, fields: _Fields) -> Event:
        self._remember(fields)
        self._sent += 1
        name = self.facility.id
        return to_event({"id": f"{name}-{self._sent}", "facility": name, "time": now, **fields})

    def _remember(self, fields: _Fields) -> None:
        kind, case, step = fields["type"], fields.get("case", ""), fields.get("step", "")
        self._held.pop((case, f"{kind} {step}"), None)
        if kind == "case.booked":
            self._procedures[case] = fields["procedure"]
        elif kind == "patient.arrived":
            self._here.add(case)
        elif kind == "tracer.delivered":
            self._delivered.add(fields["batch"])
        elif kind in ("step.completed", "step.aborted"):
            del self._running[case, step]
            if kind == "step.completed":
                self._done.add((case, step))


def _planned(plan: Plan | None) -> list[PlanStep]:
    return [step for step in plan.steps if step.status == "planned"] if plan else []


def _about(case: str, step: str, kind: str) -> _Fields:
    return {"type": kind, "case": case, "step": step}
