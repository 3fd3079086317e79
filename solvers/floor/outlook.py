"""What is known of how the day may go, and what follows from that for a plan."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from solvers.floor.problem import Visit

Quantiles = NDArray[np.float64]
"""Values at the middles of equally likely strata, in rising order."""


class Outlook(Protocol):
    """The floor's distributions, as a solver samples them. Times are in seconds."""

    def length(self, visit: Visit, step: str, resource: str | None) -> tuple[float, float]:
        """The step's mean length, and the deviation of its logarithm.

        `resource` is the one that sets its length. None asks for any.
        """

    def scale(self, visit: Visit, step: str) -> float:
        """This patient's own length over that mean."""

    def shape(self, count: int) -> Quantiles:
        """Of the logarithm of any step's length, with a mean of 0 and a deviation of 1."""

    def time_left(self, visit: Visit, step: str, count: int) -> Quantiles | None:
        """Of a step that has started, given how long it has run. None if it is over."""

    def arrival(self, visit: Visit, count: int) -> Quantiles:
        """When a patient who is not here will come. Infinite for not at all."""


class Prospects(NamedTuple):
    """How a plan turns out over the sampled futures."""

    starts: Mapping[tuple[str, str], Quantiles]
    """By case and planned step: its starts in the futures in which it has one, in rising order."""
    missed_windows: Mapping[str, float]
    """By case with a maximum wait to come: the chance that it misses one, if the patient comes."""
    overtime: Mapping[str, float]
    """By resource: the chance that it is used after its closing time, where that is above 0."""


class ChosenWait(NamedTuple):
    """A step that could start now and is kept waiting, and who gains most by that."""

    case: str
    step: str
    idle: str | None
    """The first of the resources that it could have had."""
    gainer: str
    seconds: float
    """How much sooner the gainer is expected to finish."""
    missed_window: tuple[float, float]
    """The chance that the gainer misses a maximum wait, if the step starts now and if it waits."""
