"""How far a day strays from its bookings."""

from dataclasses import dataclass

from schemas.values import Priority


@dataclass(frozen=True)
class Uncertainty:
    """The rates and sizes of a scenario's disruptions.

    With the defaults, a day goes exactly as it was booked.
    """

    duration_cv: float = 0
    """The coefficient of variation of a step's length, which is lognormal about the listed one."""
    early_minutes: float = 0
    """How early a patient who is not late comes, at the median."""
    late: float = 0
    """The chance that a patient is late."""
    late_minutes: float = 12
    """By how much, on average. The other lengths of time here are means too."""
    no_shows: float = 0
    """The chance that a patient does not come."""
    no_show_minutes: float = 0
    """How long after the appointment that is known."""
    emergencies: float = 0
    """Unbooked patients an hour."""
    emergency_priority: Priority = "emergency"
    breakdowns: float = 0
    """Failures a day, over all of `fragile`."""
    breakdown_minutes: float = 40
    fragile: tuple[str, ...] = ()
    late_tracer: float = 0
    """The chance that a batch is late."""
    late_tracer_minutes: float = 45
    failed_tracer: float = 0
    """The chance that a batch fails quality control, and is made again."""
    sar_drift: float = 0
    """The chance that an exam drifts over its scanner's SAR limit."""


TYPICAL_UNCERTAINTY = Uncertainty(
    duration_cv=0.25, early_minutes=15, late=0.15, no_shows=0.05, no_show_minutes=15
)
"""Arrivals are within the ranges of a public log of imaging visits (Pianykh et al., 2020)."""
