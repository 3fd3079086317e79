"""The top level of a facility file."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Annotated, Any, Literal, Self, TypeVar, get_args
from zoneinfo import ZoneInfo

from pydantic import Field, ModelWrapValidatorHandler, ValidationError, model_validator

from schemas.facility.block_plan import BlockPlan
from schemas.facility.booking_columns import BookingColumns
from schemas.facility.case_link import CaseLink
from schemas.facility.contradictions import contradictions
from schemas.facility.names import name_mistakes
from schemas.facility.procedures import Procedure
from schemas.facility.resources import Resource
from schemas.facility.tracers import Tracer
from schemas.facility.visits import steps_with_patient
from schemas.mistakes import Mistake, as_validation_error, first_of, mistakes_in
from schemas.protocol.scans import Flag
from schemas.section import Section
from schemas.timestamps import LocalDate
from schemas.values import Id, Minutes, NonNegative, Positive

Term = Literal[
    "flow",
    "lateness",
    "waiting",
    "idle",
    "overtime",
    "makespan",
    "tracer",
    "shift",
    "reassign",
    "risk",
    "long_wait",
]
TERMS: tuple[Term, ...] = get_args(Term)
BALANCED_DEFER_MINUTES = 60
_Part = TypeVar("_Part", bound=Section)


class Objective(Section):
    """The cost of one unit of each term."""

    flow: NonNegative = 0
    lateness: NonNegative = 0
    waiting: NonNegative = 0
    idle: NonNegative = 0
    overtime: NonNegative = 0
    makespan: NonNegative = 0
    tracer: NonNegative = 0
    shift: NonNegative = 0
    reassign: NonNegative = 0
    risk: NonNegative = 0
    long_wait: NonNegative = 0


def _balanced() -> Objective:
    return Objective(
        flow=1,
        lateness=0.25,
        waiting=0.25,
        overtime=2,
        tracer=0.01,
        shift=0.2,
        reassign=2,
        risk=5,
        long_wait=2,
    )


class PriorityWeights(Section):
    """How much a minute of each priority counts."""

    routine: NonNegative = 1
    urgent: NonNegative = 5
    emergency: NonNegative = 100


class Facility(Section):
    """One department: its resources, tracers and procedures, and how its plans are judged."""

    id: Id
    timezone: str
    resources: tuple[Resource, ...] = Field(min_length=1)
    tracers: tuple[Tracer, ...] = ()
    procedures: tuple[Procedure, ...] = Field(min_length=1)
    holidays: tuple[LocalDate, ...] = Field(default=(), max_length=1000, exclude_if=lambda d: not d)
    """Resources that have `open` or `shifts` are closed on these dates."""
    block_plan: BlockPlan | None = None
    """Lab time that is kept each week for procedures of a `group`."""
    booking_columns: BookingColumns | None = Field(default=None, exclude_if=lambda c: c is None)
    """What the headers and words in this department's files of bookings mean."""
    case_link: CaseLink | None = Field(default=None, exclude_if=lambda link: link is None)
    """The address at which the RIS shows a case, with `{case}` for its id."""
    objective: Objective = Field(default_factory=_balanced)
    priority_weights: PriorityWeights = Field(default_factory=PriorityWeights)
    zone_transfer_minutes: Minutes | None = None
    """If set, a case under way may change zone to save its wait window or honour a pin."""
    early_start_minutes: Minutes = 0
    """How long before the appointment a patient who has arrived may start."""
    max_delay_minutes: Minutes = 720
    """A case that cannot start this soon after its appointment is unscheduled."""
    long_wait_minutes: Minutes = 30
    """A longer delay of a patient raises a `long_wait` alert."""
    learn_durations: Flag = False
    """Planned steps take the lengths that are learned from this floor, not the listed ones."""
    horizon_hours: Annotated[Positive, Field(le=366 * 24)] = 24
    """Later appointments are kept, and planned once they come this near."""
    no_show_after_minutes: Minutes | None = None
    """A patient this late and not heard from leaves the plan until they arrive."""
    freeze_minutes: Minutes = 10
    """Steps due this soon keep their resource and order unless a change is forced."""
    default_weight_kg: Positive = 70
    """For a dose by weight when the booking gives none."""
    defer_minutes: Minutes = 0
    """A smaller move of a step that is far off waits until it is near. 60 with no `objective`."""
    min_gain: NonNegative = 0.5
    """How far the objective must fall before a legal plan is replaced by a better one."""

    @model_validator(mode="wrap")
    @classmethod
    def _find_every_mistake(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, dict) and "objective" not in data:
            data = {"defer_minutes": BALANCED_DEFER_MINUTES} | data
        try:
            facility = handler(data)
        except ValidationError as error:
            mistakes = first_of(chain(mistakes_in(error, cls), _between_parts(data, data)))
        else:
            mistakes = first_of(_between_parts(facility.model_dump(), vars(facility)))
            if not mistakes:
                return facility
        raise as_validation_error(cls.__name__, mistakes)

    @cached_property
    def zone_info(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def resources_by_id(self) -> dict[str, Resource]:
        return {resource.id: resource for resource in self.resources}

    @cached_property
    def tracers_by_id(self) -> dict[str, Tracer]:
        return {tracer.id: tracer for tracer in self.tracers}

    @cached_property
    def procedures_by_id(self) -> dict[str, Procedure]:
        return {procedure.id: procedure for procedure in self.procedures}

    @cached_property
    def patient_steps(self) -> dict[str, tuple[str, ...]]:
        """By procedure, the ids of the steps for which the patient must be there."""
        return {each.id: steps_with_patient(each, self.resources) for each in self.procedures}


def _between_parts(plain: Any, parts: Any) -> Iterator[Mistake]:
    """`parts` is the same as `plain`, but may hold models that are already validated."""
    yield from name_mistakes(plain)
    if isinstance(parts, dict):
        yield from contradictions(
            _well_formed(Resource, parts.get("resources")),
            _well_formed(Tracer, parts.get("tracers")),
            _well_formed(Procedure, parts.get("procedures")),
            _well_formed(BlockPlan, [parts.get("block_plan")]).get(0),
        )
        for columns in _well_formed(BookingColumns, [parts.get("booking_columns")]).values():
            resources = _well_formed(Resource, parts.get("resources")).values()
            if resources and len(resources) == len(parts["resources"]):
                yield from columns.unknown_resources([each.id for each in resources])


def _well_formed(model: type[_Part], entries: Any) -> dict[int, _Part]:
    parts = {}
    for index, entry in enumerate(entries if isinstance(entries, list | tuple) else ()):
        with suppress(ValidationError):
            parts[index] = model.model_validate(entry)
    return parts
