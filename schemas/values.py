"""The kinds of value that every format shares: ids, numbers, durations and activity."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StringConstraints

MBQ_PER_UNIT = {"mbq": 1.0, "mci": 37.0, "gbq": 1000.0}
_MINUTES_IN_A_YEAR = 366 * 24 * 60


def whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Id = Annotated[
    str, StringConstraints(min_length=1, max_length=200), BeforeValidator(whole_number_as_text)
]
Number = Annotated[float, Field(allow_inf_nan=False, le=1e9), BeforeValidator(_not_a_boolean)]
Count = Annotated[int, Field(ge=1, le=10_000), BeforeValidator(_not_a_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Minutes = Annotated[Number, Field(ge=0, le=_MINUTES_IN_A_YEAR)]
PositiveMinutes = Annotated[Number, Field(gt=0, le=_MINUTES_IN_A_YEAR)]

Priority = Literal["routine", "urgent", "emergency"]
Region = Literal["whole_body", "head", "local_torso", "local_extremities"]


def whole_seconds(minutes: float) -> int:
    """Round a duration up to whole seconds, ignoring float noise (0.1 minutes is 6 s, not 7)."""
    return math.ceil(round(minutes * 60, 9))


def in_mbq(data: Any, *fields: str) -> Any:
    """Rewrite `mci` and `gbq` spellings of the given `mbq` fields, before validation."""
    if not isinstance(data, dict):
        return data
    data = dict(data)
    for field in fields:
        factors = {field.replace("mbq", unit): factor for unit, factor in MBQ_PER_UNIT.items()}
        given = {key: value for key in factors if (value := data.pop(key, None)) is not None}
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        for key, value in given.items():
            data[field] = value if key == field else _activity(key, value) * factors[key]
    return data


def _activity(key: str, value: Any) -> float:
    """Checked before it is converted, so that a mistake names the key that was written."""
    try:
        number = float(_not_a_boolean(value))
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{key} must be a finite number above 0")
    return number
