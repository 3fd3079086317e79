"""A published plan. It is always whole, never a delta."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

Status = Literal["planned", "running", "done"]
Tier = Literal["repair", "tabu", "cpsat"]


class _PlanModel(BaseModel):
    model_config = ConfigDict(
        frozen=True, serialize_by_alias=True, validate_by_name=True, use_attribute_docstrings=True
    )


class PlanStep(_PlanModel):
    """When one step of a case runs, and on which resources."""

    case: str
    step: str
    status: Status
    resources: tuple[str, ...]
    start: AwareDatetime
    end: AwareDatetime
    batch: str | None = None


class PlanHold(_PlanModel):
    """A resource that a case occupies across its steps, such as an uptake room."""

    case: str
    resource: str
    start: AwareDatetime
    end: AwareDatetime


class Unscheduled(_PlanModel):
    """A case that the plan cannot place, and why."""

    case: str
    reason: str
    """`no_resource`, `no_tracer`, `no_slot` or `not_arrived`."""
    detail: str


class Change(_PlanModel):
    """One difference from the version before, and its reason."""

    case: str
    step: str | None = None
    kind: str
    """`added`, `moved`, `reassigned`, `unscheduled` or `removed`."""
    minutes: float | None = None
    """How far the start moved; negative is earlier."""
    why: str
    follows: str | None = None
    """The step of the same case whose entry tells this move. A list for people leaves this out."""


class Alert(_PlanModel):
    """Something that needs the coordinator's attention, such as a missed wait window."""

    kind: str
    case: str | None = None
    step: str | None = None
    resource: str | None = None
    """For a patient who waits, the one that is in the way."""
    detail: str


class AdvisedScan(_PlanModel):
    """One unfinished scan of a running protocol, and the scans to interleave with it."""

    scan: str
    segments: int
    """How many are still to run."""
    interleaved_with: tuple[str, ...] = ()


class Advice(_PlanModel):
    """How to run the rest of a running step's protocol. Nothing depends on its being followed."""

    case: str
    step: str
    heat: float
    """Measured SAR over predicted SAR, by which the dead times were scaled."""
    order: tuple[AdvisedScan, ...]
    """The scans that are unfinished at the plan's `time`, by their next segment."""


class Forecast(_PlanModel):
    """When a planned step will really start: eight times in ten, from `p10` to `p90`."""

    case: str
    step: str
    p10: AwareDatetime
    p50: AwareDatetime
    p90: AwareDatetime


class ShownRange(_PlanModel):
    """The time of their next scan that a patient who is here is shown. It seldom changes."""

    case: str
    step: str
    earliest: AwareDatetime
    latest: AwareDatetime


class WindowRisk(_PlanModel):
    """The chance, from 0 to 1, that a case misses one of its maximum waits."""

    case: str
    chance: float


class OvertimeRisk(_PlanModel):
    """The chance, from 0 to 1, that a resource is used after its closing time."""

    resource: str
    chance: float


class Idling(_PlanModel):
    """A patient who is here, and is kept waiting beside a free resource on purpose."""

    case: str
    step: str
    until: AwareDatetime
    why: str


def _is_empty(rows: tuple[object, ...]) -> bool:
    return not rows


class Plan(_PlanModel):
    """One version of a facility's whole schedule, with what changed and why."""

    schema_: Literal[1] = Field(default=1, alias="schema")
    facility: str
    version: int
    time: AwareDatetime
    """The now at which it was made."""
    causes: tuple[str, ...] = ()
    """The ids of the events taken in since the last version."""
    solver: Tier
    steps: tuple[PlanStep, ...] = ()
    """By case, then in the order of its procedure."""
    holds: tuple[PlanHold, ...] = ()
    """By case, then in the order of its procedure."""
    unscheduled: tuple[Unscheduled, ...] = ()
    changes: tuple[Change, ...] = ()
    alerts: tuple[Alert, ...] = ()
    advice: tuple[Advice, ...] | None = None
    """Absent while no protocol is running."""
    forecasts: tuple[Forecast, ...] = Field(default=(), exclude_if=_is_empty)
    """Of each case's next step and of each planned scan, in the order of `steps`."""
    shown_ranges: tuple[ShownRange, ...] = Field(default=(), exclude_if=_is_empty)
    window_risks: tuple[WindowRisk, ...] = Field(default=(), exclude_if=_is_empty)
    overtime_risks: tuple[OvertimeRisk, ...] = Field(default=(), exclude_if=_is_empty)
    idling: tuple[Idling, ...] = Field(default=(), exclude_if=_is_empty)
    kpis: dict[str, float] = Field(default_factory=dict)

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)
