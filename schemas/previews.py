"""Questions about a plan that change nothing, and their answers."""

from typing import Annotated, Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from schemas.case_facts import CaseFactFields
from schemas.plan import Alert, Change, Plan, PlanStep
from schemas.timestamps import Timestamp
from schemas.values import Id, Positive, Priority


class _PreviewModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class OpenSpan(_PreviewModel):
    """One opening of a resource."""

    start: AwareDatetime
    end: AwareDatetime
    overtime_end: AwareDatetime


class StaffedSpan(_PreviewModel):
    """A time in which the same number of a pool's units work. Overtime is included."""

    start: AwareDatetime
    end: AwareDatetime
    units: int


class Hours(_PreviewModel):
    """A resource's hours in the days around now."""

    open: tuple[OpenSpan, ...]
    staffing: tuple[StaffedSpan, ...] | None = None
    """Only for a pool with shifts."""


class WhatIf(Plan):
    """The plan that some events would give. It is never published, whatever its `version`."""

    based_on: int | None = None
    """The live version that `changes` are against. Absent if there is none yet."""
    hours: dict[str, Hours] | None = None
    """Of each resource whose hours the events change."""
    search_seconds: float | None = None
    """How long the service searches after a repair, and so may take to reach this plan."""


class AddOn(CaseFactFields, _PreviewModel):
    """A case that is not booked yet."""

    procedure: Id
    """Its id, or one of its codes."""
    case: Id | None = None
    """One is made up if it is left out."""
    priority: Priority = "routine"
    weight_kg: Annotated[Positive, Field(le=1000)] | None = None
    not_before: Timestamp | None = None
    """Now, if it is left out."""
    arrived: bool = False
    """Whether the patient is here. If so, each slot's events include the arrival."""


class SlotCost(_PreviewModel):
    """What a slot does to the other patients."""

    patients_moved: int
    """How many have a step at another time or on another resource, or lose their place."""
    minutes_delayed: float
    """The sum, over patients, of the longest delay of any of their steps.

    For a case with `finish_by`, only time past that counts.
    """
    longest_delay_minutes: float
    unscheduled: tuple[str, ...]
    """The cases that lose their place."""
    overtime_minutes: float
    """How much more overtime the day has, the add-on's own included."""


class Slot(_PreviewModel):
    """One start that could be offered to an add-on, with its cost to the other patients."""

    start: AwareDatetime
    end: AwareDatetime
    steps: tuple[PlanStep, ...]
    """The add-on's own."""
    cost: SlotCost
    changes: tuple[Change, ...]
    """Of the patients that it moves."""
    events: tuple[dict[str, Any], ...]
    """Post these, as one array, to take the slot."""
    other_steps: tuple[PlanStep, ...] = ()
    """The planned steps of other cases that would differ from the live plan."""
    alerts: tuple[Alert, ...] = ()
    """Those that it would raise, about any case."""


class BestSlots(_PreviewModel):
    """The slots that were found for an add-on."""

    based_on: int | None = None
    """The live version that was asked. Absent if there is none yet."""
    options: tuple[Slot, ...]
    """At most three, by their start."""
    detail: str | None = None
    """Why there are fewer than three."""
