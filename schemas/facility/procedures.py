"""What a case goes through: steps, and the resources that it holds across them."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from schemas.protocol import Protocol
from schemas.protocol.scans import Flag
from schemas.section import Section
from schemas.values import Id, Minutes, Number, Positive, PositiveMinutes, in_mbq


def _lists_of_names(value: Any) -> Any:
    """A flat list could mean all of them or any of them, so it is not guessed at."""
    if isinstance(value, list | tuple) and any(isinstance(each, str) for each in value):
        raise ValueError("must be a list of lists: [[a], [b]] takes both, [[a, b]] takes either")
    return value


Alternatives = Annotated[tuple[Id, ...], Field(min_length=1)]
Needs = Annotated[tuple[Alternatives, ...], Field(max_length=200), BeforeValidator(_lists_of_names)]
StepMinutes = Annotated[
    Annotated[PositiveMinutes, Tag("[number]")]
    | Annotated[dict[Id, PositiveMinutes], Field(min_length=1), Tag("[map]")],
    Discriminator(lambda value: "[map]" if isinstance(value, dict) else "[number]"),
]


class Wait(Section):
    """Bounds on the time from the latest end among the steps before to this step's start."""

    min_minutes: Minutes = 0
    max_minutes: Minutes | None = None
    stretch: Annotated[Number, Field(ge=0, le=10), AfterValidator(lambda x: round(x, 6))] = 0
    """The step lasts this much longer for each minute waited. Kept to six decimals."""


class Dose(Section):
    """Activity drawn from one batch as the step starts."""

    tracer: Id
    mbq: Positive | None = None
    mbq_per_kg: Positive | None = None
    min_mbq: Positive | None = None
    max_mbq: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _convert_units(cls, data: Any) -> Any:
        return in_mbq(data, "mbq", "mbq_per_kg", "min_mbq", "max_mbq")

    def mbq_for(self, weight_kg: float) -> float:
        if self.mbq is not None:
            return self.mbq
        by_weight = max((self.mbq_per_kg or 0) * weight_kg, self.min_mbq or 0)
        return min(by_weight, self.max_mbq or by_weight)


class Step(Section):
    """One operation of a procedure: how long it takes, what it needs and what it follows."""

    id: Id
    minutes: StepMinutes
    """A number, or a map from resource to minutes: the step takes one of those resources."""
    needs: Needs = ()
    """The step takes one resource from each list, all different."""
    after: tuple[Id, ...] = ()
    """The step before it when left out."""
    wait: Wait = Field(default_factory=Wait)
    family: Id = ""
    """What a changeover compares. The procedure's id when left out."""
    dose: Dose | None = None
    protocol: Protocol | None = None
    """MRI scans, whose time is added to `minutes`."""
    with_patient: Flag | None = None
    """Whether the patient must be there. When left out: up to the last scan, and not after it."""

    @cached_property
    def choices(self) -> tuple[tuple[str, ...], ...]:
        """Every list of alternatives, in the order in which a plan names the step's resources."""
        return (tuple(self.minutes), *self.needs) if isinstance(self.minutes, dict) else self.needs


class Hold(Section):
    """One of `any_of`, from the start of a step to the end of `through` or the start of `until`."""

    any_of: Alternatives
    from_: Id = Field(alias="from")
    through: Id | None = None
    until: Id | None = None

    @property
    def last(self) -> str:
        """The step whose start or end frees the resource."""
        return self.through or self.until or self.from_


class Procedure(Section):
    """A kind of exam or treatment: its steps, and the resources that it holds across them."""

    id: Id
    codes: tuple[Id, ...] = ()
    """Order codes, as HL7 and DICOM name this procedure."""
    group: Id | None = None
    """Its patient group in the block plan."""
    steps: tuple[Step, ...] = Field(min_length=1, max_length=200)
    holds: tuple[Hold, ...] = ()

    @model_validator(mode="after")
    def _fill_step_defaults(self) -> Self:
        for before, step in zip((None, *self.steps), self.steps, strict=False):
            step.family = step.family or self.id
            if before is not None and "after" not in step.model_fields_set:
                step.after = (before.id,)
        return self

    @cached_property
    def steps_by_id(self) -> dict[str, Step]:
        return {step.id: step for step in self.steps}

    @cached_property
    def earlier(self) -> dict[str, frozenset[str]]:
        """For each step, all the steps that must end before it, however far back."""
        found: dict[str, frozenset[str]] = {}
        for step in self.steps:
            found[step.id] = frozenset(step.after).union(*(found.get(s, ()) for s in step.after))
        return found

    def spans(self, hold: Hold, step: str) -> bool:
        earlier = self.earlier
        between = hold.from_ in earlier.get(step, ()) and step in earlier.get(hold.last, ())
        return between or step in (hold.from_, hold.through)
