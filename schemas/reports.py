"""The report of a day or of a range of days. docs/reports.md defines each figure.

A share or an average of nothing is None.
"""

import datetime as dt

from pydantic import AwareDatetime, BaseModel, ConfigDict

from schemas.days import (
    DelayCause,
    Outcome,
    PlannedStep,
    RecordedBatch,
    RecordedEvent,
    RecordedForecast,
    RecordedHold,
    RecordedOutage,
    Said,
)
from schemas.values import Priority


class _Reported(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class VisitFigures(_Reported):
    """How some visits ended, and how long their patients waited."""

    visits: int
    done: int
    cancelled: int
    no_shows: int
    open: int
    no_show_percent: float | None
    """Of the patients who came, and the no-shows."""
    left_unseen: int
    """Patients who came, and whose case was called off before their delay was known."""
    seen: int
    """Patients whose delay is known. The figures of delay are about these."""
    on_time: int
    on_time_percent: float | None
    mean_delay_minutes: float | None
    median_delay_minutes: float | None
    p90_delay_minutes: float | None
    longest_delay_minutes: float | None
    long_waits: int
    """Delays over the facility's `long_wait_minutes`."""
    delay_causes: dict[DelayCause, float]
    """The minutes of delay in all, by cause, the largest first."""
    missed_windows: int
    minutes_past_windows: float
    aborted_steps: int


class WorkFigures(_Reported):
    """How much of their time some resources worked. A pool counts each of its units."""

    open_minutes: float
    busy_minutes: float
    """Within the open ones."""
    utilisation_percent: float | None
    overtime_minutes: float | None
    """Worked outside the opening hours. None if there are no hours."""
    down_minutes: float
    """Within the open ones."""


class ResourceFigures(_Reported):
    """One resource, over the days on which the floor worked."""

    resource: str
    kind: str | None
    scanner: bool
    work: WorkFigures


class DayFigures(_Reported):
    """One date that has a record."""

    date: dt.date
    totals: VisitFigures
    scanners: WorkFigures


class LongDelay(_Reported):
    """One of the longest delays."""

    case: str
    procedure: str
    appointment: AwareDatetime
    delay_minutes: float
    main_cause: DelayCause


class TracerFigures(_Reported):
    """The batches of one tracer. Each activity is as at its batch's calibration."""

    tracer: str
    batches: int
    """Those that were delivered."""
    batches_not_delivered: int
    delivered_mbq: float
    used_mbq: float
    wasted_mbq: float
    """Drawn for a step that was aborted, or whose case was then called off."""
    recalled_mbq: float
    """Still in a batch when it was recalled."""
    left_over_mbq: float
    """Never drawn from the other batches."""
    used_percent: float | None


class PlanFigures(_Reported):
    """The morning's plan against what happened."""

    planned_visits: int
    called_off_visits: int
    """Of the planned ones."""
    added_visits: int
    """They were added later or had no place in it, and their patients came."""
    steps: int
    """The planned steps that have started. The figures below are about these."""
    as_planned_percent: float | None
    """Started within the minutes that count as on time, either way."""
    other_resource_percent: float | None
    median_shift_minutes: float | None
    """From the planned start to the real one. Negative is early."""
    shifts: dict[int, int]
    """Steps by their shift, to the nearest ten minutes, and an hour at most."""


class ForecastFigures(_Reported):
    """The forecasts made on arrival, against the real start of each scan."""

    forecasts: int
    before_percent: float | None
    within_percent: float | None
    """From `p10` to `p90`, give or take a minute. It should be 80 or more."""
    after_percent: float | None
    mean_error_minutes: float | None
    """From `p50`, either way."""


class StepLength(_Reported):
    """The listed length of a step against its real one."""

    procedure: str
    step: str
    resource: str | None
    """None if the facility file gives the step one length on every resource."""
    runs: int
    """The measured runs that count."""
    left_out: int
    """Runs that were not measured, or too far from the others to be believed."""
    listed_minutes: float
    """The step's `minutes` in the facility file, at its latest run."""
    added_minutes: float
    """The mean of what a protocol, stretch and pauses add. No other figure includes it."""
    real_minutes: float | None
    """The mean."""
    p10_minutes: float | None
    p90_minutes: float | None
    suggested_minutes: float | None
    """The value for `minutes`: the listed one unless that is clearly off. None with few runs."""


class Report(_Reported):
    """The figures of the dates from `first` to `last`."""

    facility: str
    first: dt.date
    last: dt.date
    timezone: str | None
    on_time_minutes: int
    """A patient with no more delay than this was on time."""
    totals: VisitFigures
    scanners: WorkFigures
    days: tuple[DayFigures, ...]
    by_procedure: dict[str, VisitFigures]
    by_priority: dict[Priority, VisitFigures]
    by_hour: dict[int, VisitFigures]
    """By the local hour of the appointment."""
    delays: dict[int, int]
    """Patients by their delay, rounded up to five minutes. 65 stands for all over an hour."""
    longest_delays: tuple[LongDelay, ...]
    resources: tuple[ResourceFigures, ...]
    tracers: tuple[TracerFigures, ...]
    morning_plan: PlanFigures
    forecasts: ForecastFigures
    lengths: tuple[StepLength, ...]


class RealStep(_Reported):
    """A step that really started."""

    step: str
    resources: tuple[str, ...]
    start: AwareDatetime
    end: AwareDatetime | None
    """None while it runs, or if its end was never reported."""


class ReportedCase(_Reported):
    """One visit. It belongs to the local date of its appointment."""

    case: str
    procedure: str
    priority: Priority
    appointment: AwareDatetime
    arrived: AwareDatetime | None
    outcome: Outcome
    delay_minutes: float | None
    """None until the last step with the patient has started."""
    delay_causes: dict[DelayCause, float]
    steps: tuple[RealStep, ...]
    aborted: tuple[RealStep, ...]
    holds: tuple[RecordedHold, ...]
    missed_windows: dict[str, float]
    """By step, the minutes by which its maximum wait was exceeded."""
    morning_plan: tuple[PlannedStep, ...]
    forecast: RecordedForecast | None
    told: tuple[Said, ...]
    history: tuple[RecordedEvent, ...]
    """Only an operator is given their `sent_by`."""


class DayReport(Report):
    """The report of one day, with the record behind it."""

    date: dt.date
    cases: tuple[ReportedCase, ...]
    """In order of appointment."""
    outages: tuple[RecordedOutage, ...]
    batches: tuple[RecordedBatch, ...]
