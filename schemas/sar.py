"""Limits on the specific absorption rate, which facilities and MRI protocols both use."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.section import Section
from schemas.values import Number, Positive, Region

_SAR_LIMITS: dict[str, dict[Region, float]] = {
    "normal": {"whole_body": 2, "head": 3.2, "local_torso": 10, "local_extremities": 20},
    "first_level": {"whole_body": 4, "head": 3.2, "local_torso": 20, "local_extremities": 40},
}


class Sar(Section):
    """An MRI scanner's limits on the specific absorption rate."""

    mode: Literal["normal", "first_level"] = "normal"
    limits: dict[Region, Positive] = Field(default_factory=dict)
    """W/kg over six minutes, for the regions where the scanner differs from its mode."""
    short_term_factor: Annotated[Number, Field(ge=1)] = 2
    """How many times the limit is allowed over ten seconds."""
    max_kj_per_kg: Positive | None = None
    """A cap on the whole-body energy of one exam."""

    def limit(self, region: Region) -> float:
        return self.limits.get(region, _SAR_LIMITS[self.mode][region])
