"""The demo's scenarios: the built-in ones cut to a morning, with more going wrong than usual."""

from dataclasses import replace
from typing import Any

from agent.core.state.records import CaseFacts
from agent.studies.simulation.booked_day import BookedDay, PendingEvent
from agent.studies.simulation.scenarios import Scenario, scenario

_PACEMAKER = CaseFacts(only_resources=("mr1",), board_note="pacemaker, 1.5 T only")
_FAILS_AFTER, _DOWN_FOR = 5 * 60, 45 * 60


def demo_scenarios() -> list[Scenario]:
    return [
        _morning("ct-disrupted", 18, emergencies=0.75, breakdowns=1),
        _with_a_pacemaker(_morning("mri", 13, sar_drift=0.25, breakdowns=0)),
        _morning(
            "pet",
            12,
            late_tracer=1,
            late_tracer_minutes=25,
            failed_tracer=0,
            emergencies=0,
            breakdowns=0,
        ),
        _morning("proton", 14, breakdowns=1),
    ]


def _morning(name: str, size: int, **overrides: Any) -> Scenario:
    """Steps keep near their listed lengths, so that the surprises stand out."""
    # The staff pace each step by its expected length, which learning would feed back to them.
    whole = scenario(name, size).varied(learn_durations=False)

    def booked_day(seed: int) -> BookedDay:
        # Nothing breaks down after the last patient is due, when nobody would notice.
        booked = whole.booked_day(seed)
        return replace(booked, closes=booked.bookings[-1].appointment)

    uncertainty = replace(whole.uncertainty, duration_cv=0.1, **overrides)
    return replace(whole, booked_day=booked_day, uncertainty=uncertainty)


def _with_a_pacemaker(mri: Scenario) -> Scenario:
    """One patient may use only the 1.5 T, and it fails just after they come."""

    def booked_day(seed: int) -> BookedDay:
        booked = mri.booked_day(seed)
        others = list(booked.bookings)
        patient = others.pop(len(others) // 2)._replace(procedure="brain", facts=_PACEMAKER)
        fails = patient.appointment + _FAILS_AFTER
        outage = {"resource": "mr1", "outage": f"mr1-{fails}"}
        mishaps = (
            PendingEvent(fails, "resource.down", outage | {"until": fails + _DOWN_FOR}),
            PendingEvent(fails + _DOWN_FOR, "resource.restored", outage),
        )
        # As a walk-in, the patient comes whatever the seed.
        return replace(booked, bookings=tuple(others), walk_ins=(patient,), mishaps=mishaps)

    return replace(mri, booked_day=booked_day)
