"""What a floor has learned, for people to read."""

from pydantic import BaseModel, ConfigDict, NonNegativeInt


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class LearnedLength(_Part):
    """One step of one procedure on one resource, in minutes and with its protocol."""

    procedure: str
    step: str
    resource: str | None
    """Null for a step that needs none."""
    runs: NonNegativeInt
    """The runs of it that are kept. A run on an unknown resource counts for each."""
    listed: float
    mean: float
    low: float
    """Eight runs in ten are expected to take from `low` to `high`."""
    high: float
    planned: float
    """What a plan gives it with `learn_durations`."""


class LearnedPunctuality(_Part):
    """Of the latest appointments."""

    appointments: NonNegativeInt
    no_shows: NonNegativeInt
    arrivals: NonNegativeInt
    """Those whose time was reported."""
    median_minutes_late: float | None
    """Below 0 for early. Null with no arrivals."""


class LearnedFloor(_Part):
    """The listed lengths beside the learned ones, and the patients' punctuality."""

    facility: str
    lengths: tuple[LearnedLength, ...]
    punctuality: LearnedPunctuality
