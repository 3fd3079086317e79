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
    wrong_lengths: float = 0
    """The most by which a step's real mean is off its listed length. The least is a third of it."""
    wrong_lengths_seed: int = 1
    """Decides those errors, which are the same on every day."""
    report_overruns: bool = False
    """Whether staff send a new expected end for a step that runs well over."""
    click_minutes: float = 0
    """How late a start or an end is reported, on average."""
    forgotten_finish: float = 0
    """The chance that an end is reported only when somebody notices."""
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
    emergency_exams: tuple[str, ...] = ()
    """The procedures that they are drawn from. With none, any."""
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
