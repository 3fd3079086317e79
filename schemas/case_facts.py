"""What a booking can say about one particular patient."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from schemas.timestamps import Timestamp, read_timestamp
from schemas.values import Id, PositiveMinutes, whole_number_as_text


def _timestamp_or_empty(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    """Read here, so that a mistake is told once and not for each side of the union."""
    return "" if isinstance(value, str) and not value.strip() else read_timestamp(value)


TimestampOrEmpty = Annotated[Timestamp | Literal[""], WrapValidator(_timestamp_or_empty)]
_Resources = Annotated[tuple[Id, ...], Field(max_length=64)]
_Text = Annotated[str, StringConstraints(max_length=200), BeforeValidator(whole_number_as_text)]


class CaseFactFields(BaseModel):
    """Booking again keeps those that it leaves out, and an empty value clears one."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    only_resources: _Resources | None = None
    """Wherever a step or hold has a choice that includes one of these, it takes one of these."""
    never_resources: _Resources | None = None
    """The case is planned on none of these."""
    booked_resources: _Resources | None = None
    """Where the booking system has the case. The plan starts from these, and may leave them."""
    step_minutes: Annotated[dict[Id, PositiveMinutes], Field(max_length=200)] | None = None
    """This patient's length for a step, on any resource. A key is a step's id, or `@scan`."""
    finish_by: TimestampOrEmpty | None = None
    """Any time from the appointment until then will do."""
    patient_key: _Text | None = None
    """An opaque pseudonym. Cases that share it never need the patient at the same time."""
    board_note: _Text | None = None
    """For staff. Only operators see it."""
