"""Small states and plans, written by hand. Times are minutes after 08:00 on a Monday."""

from datetime import datetime
from zoneinfo import ZoneInfo

from agent.core.state.model import Case, FloorState, StepRun
from schemas.facility import Facility
from schemas.plan import Alert, Plan, PlanHold, PlanStep, Unscheduled
from schemas.timestamps import to_moment

ZONE = ZoneInfo("Europe/Brussels")
EIGHT = int(datetime(2026, 3, 2, 8, tzinfo=ZONE).timestamp())
SECOND = 1 / 60


def at(minutes):
    return EIGHT + round(minutes * 60)


def facility(resources, *procedures, **settings):
    return Facility.model_validate(
        {
            "id": "north",
            "timezone": ZONE.key,
            "resources": [{"id": r} if isinstance(r, str) else r for r in resources],
            "procedures": procedures,
            **settings,
        }
    )


def case(name="A", procedure="p", appointment=0, **fields):
    return Case(name, procedure, at(appointment), **fields)


def ran(start, end, *resources, done=True, draw=None):
    return StepRun(at(start), at(end), done, resources, draw)


def state(facility, *cases, now=0, batches=(), **fields):
    by_id = {batch.id: batch for batch in batches}
    return FloorState(facility, at(now), {c.id: c for c in cases}, batches=by_id, **fields)


def step(name, start, end, *resources, status="planned", batch=None):
    case, step = name.split("/")
    span = _span(start, end)
    return PlanStep(case=case, step=step, status=status, resources=resources, batch=batch, **span)


def done(name, start, end, *resources, batch=None):
    return step(name, start, end, *resources, status="done", batch=batch)


def hold(case, start, end, resource):
    return PlanHold(case=case, resource=resource, **_span(start, end))


def out(case="A", reason="no_slot"):
    return Unscheduled(case=case, reason=reason, detail="")


def alert(kind, case="A", step=None):
    return Alert(kind=kind, case=case, step=step, detail="")


def plan(*parts, now=0, version=2, facility="north"):
    kinds = {"steps": PlanStep, "holds": PlanHold, "unscheduled": Unscheduled, "alerts": Alert}
    lists = {key: [p for p in parts if isinstance(p, kind)] for key, kind in kinds.items()}
    time = to_moment(at(now), ZONE)
    return Plan(facility=facility, version=version, time=time, solver="repair", **lists)


def _span(start, end):
    return {"start": to_moment(at(start), ZONE), "end": to_moment(at(end), ZONE)}
