"""The demo's scenarios: the built-in ones cut to a morning, with more going wrong than usual."""

from dataclasses import replace
from typing import Any

from agent.studies.simulation.booked_day import BookedDay
from agent.studies.simulation.scenarios import Scenario, scenario


def demo_scenarios() -> list[Scenario]:
    return [
        _morning("ct-disrupted", 18, emergencies=0.75, breakdowns=1),
        _morning("mri", 13, sar_drift=0.25, breakdowns=0),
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
    whole = scenario(name, size)

    def booked_day(seed: int) -> BookedDay:
        # Nothing breaks down after the last patient is due, when nobody would notice.
        booked = whole.booked_day(seed)
        return replace(booked, closes=booked.bookings[-1].appointment)

    uncertainty = replace(whole.uncertainty, duration_cv=0.1, **overrides)
    return replace(whole, booked_day=booked_day, uncertainty=uncertainty)
