"""A small synthetic department, and a short way to send it events."""

from copy import deepcopy
from datetime import datetime
from itertools import count

import pytest

from agent.core.state.fold import fold
from agent.core.state.snapshot import dump, resume
from schemas.facility import Facility
from schemas.parsing import to_event
from schemas.plan import Plan, PlanHold, PlanStep
from schemas.rejection import Rejection
from schemas.timestamps import to_moment

_CONFIG = {
    "id": "north",
    "timezone": "Europe/Brussels",
    "resources": [
        {"id": "pet1", "kind": "pet", "zone": "a"},
        {"id": "pet2", "kind": "pet", "zone": "b"},
        {"id": "chairs-a", "capacity": 3, "zone": "a"},
        {"id": "chairs-b", "capacity": 3, "zone": "b"},
        {"id": "injector", "capacity": 2},
        {"id": "nurse1"},
        {"id": "nurse2"},
        {"id": "nurse3"},
        {"id": "ct1", "kind": "ct"},
        {"id": "ct2", "kind": "ct"},
        {"id": "ct3", "kind": "ct"},
        {"id": "doctor"},
        {"id": "mr1", "sar": {"mode": "normal"}},
        {"id": "mr2", "sar": {"mode": "first_level", "max_kj_per_kg": 14.4}},
    ],
    "tracers": [{"id": "fdg", "nuclide": "F-18"}, {"id": "rb", "nuclide": "Rb-82"}],
    "procedures": [
        {
            "id": "pet",
            "codes": ["78815"],
            "steps": [
                {
                    "id": "inject",
                    "minutes": 10,
                    "needs": [["injector"], ["nurse1", "nurse2"]],
                    "dose": {"tracer": "fdg", "mbq": 300},
                },
                {
                    "id": "scan",
                    "minutes": {"pet1": 20, "pet2": 15},
                    "wait": {"min_minutes": 55, "max_minutes": 75, "stretch": 0.1},
                },
            ],
            "holds": [{"any_of": ["chairs-a", "chairs-b"], "from": "inject", "until": "scan"}],
        },
        {
            "id": "ct",
            "steps": [
                {"id": "scan", "minutes": {"ct1": 10, "ct2": 15}},
                {"id": "report", "minutes": 20, "needs": [["doctor"]]},
            ],
        },
        {"id": "mri", "steps": [{"id": "scan", "minutes": {"mr1": 30, "mr2": 30}}]},
    ],
}


def config():
    return deepcopy(_CONFIG)


def stamp(time):
    """`09:30` or `09:30:15` on 2 March 2026; `3 09:30` on the 3rd. Others are left as they are."""
    if "T" in time:
        return time
    day, _, clock = time.rpartition(" ")
    return f"2026-03-{int(day or 2):02}T{clock}+01:00"


def at(time):
    return int(datetime.fromisoformat(stamp(time)).timestamp())


class FoldedFloor:
    def __init__(self, facility=None):
        self.facility = Facility.model_validate(facility or config())
        self.state = resume(self.facility, None)
        self._ids = count()

    def send(self, kind, time, wall=None, origin="test", **fields):
        fields = {
            key.rstrip("_"): stamp(value) if isinstance(value, str) and ":" in value else value
            for key, value in fields.items()
        }
        event = {"id": f"e{next(self._ids)}", "type": kind, "facility": "north"}
        event = to_event(event | {"time": stamp(time)} | fields)
        return fold(self.state, event, origin, wall and at(wall))

    def refuses(self, reason, kind, time, **fields):
        before = dump(self.state)
        with pytest.raises(Rejection) as caught:
            self.send(kind, time, **fields)
        assert caught.value.reason == reason
        assert dump(self.state) == before
        return caught.value.detail

    def book(self, case="A", procedure="pet", appointment="09:00", time="08:00", **fields):
        return self.send(
            "case.booked", time, case=case, procedure=procedure, appointment=appointment, **fields
        )

    def step(self, verb, step, time, case="A", **fields):
        return self.send(f"step.{verb}", time, case=case, step=step, **fields)

    def deliver(self, batch="F1", time="08:00", **fields):
        fields = {"tracer": "fdg", "mbq": 3000, "calibrated_at": "09:00"} | fields
        return self.send("tracer.delivered", time, batch=batch, **fields)

    def case(self, name="A"):
        return self.state.cases[name]

    def span(self, step, case="A"):
        run = self.case(case).runs[step]
        return _clock(run.start), _clock(run.end), run.done

    def publish(self, steps=(), holds=(), **fields):
        self.state.plan = Plan(
            facility="north",
            version=self.state.plan.version + 1 if self.state.plan else 1,
            time=to_moment(self.state.now, self.facility.zone_info),
            solver="repair",
            steps=steps,
            holds=holds,
            **fields,
        )


def _clock(instant):
    hours, seconds = divmod(instant - at("00:00"), 3600)
    return f"{hours:02}:{seconds // 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")


def row(case, step, resources, start, end, status="planned", batch=None):
    times = {"start": stamp(start), "end": stamp(end)}
    return PlanStep(
        case=case, step=step, status=status, resources=resources.split(), batch=batch, **times
    )


def hold(case, resource, start, end):
    return PlanHold(case=case, resource=resource, start=stamp(start), end=stamp(end))
