"""Step lengths that depend on a scanner other than the step's first requirement.

The kernels take a step's length from its first requirement alone. Where a held scanner decides it,
or a second requirement does, each case is restricted to one *speed class* while the kernels run:
scanners on which its steps take equally long. The repair tries the classes in turn, and CP-SAT
chooses among them freely.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.floor.kernels.records import NONE, Array, ProblemData, Solution


class SpeedClass(NamedTuple):
    """Equally fast scanners, and what to write over a case's rows to restrict it to them.

    Row numbers count from the case's first row.
    """

    scanners: tuple[int, ...]
    options: tuple[tuple[int, int, int], ...]
    """A requirement, and the range of its options."""
    seconds: tuple[tuple[int, int], ...]
    """A step, and its length."""


class ScannerRequirement(NamedTuple):
    """A procedure's requirement whose scanner decides some lengths, and its speed classes."""

    requirement: int
    speed_classes: tuple[SpeedClass, ...]
    """The fastest first."""
    any_class: SpeedClass
    """Every scanner, at the longest lengths."""

    def class_of(self, scanner: int) -> int:
        return next(
            (
                n
                for n, speed_class in enumerate(self.speed_classes)
                if scanner in speed_class.scanners
            ),
            NONE,
        )


class _Choice(NamedTuple):
    first_step: int
    first_requirement: int
    requirement: ScannerRequirement


class SpeedClasses:
    """The scanner requirements that are still to be filled. Each array has a row for each."""

    def __init__(
        self,
        data: ProblemData,
        published: Solution,
        requirements: Sequence[tuple[int, int, ScannerRequirement]],
    ) -> None:
        """Each requirement comes after the first step and the first requirement of its case."""
        self._data, self._choices = data, list[_Choice]()
        for choice in map(_Choice._make, requirements):
            k = choice.first_requirement + choice.requirement.requirement
            if data.steps["started"][data.requirements["step"][k]]:
                self._write(
                    choice, choice.requirement.class_of(published.requirements["resource"][k])
                )
            else:
                self._choices.append(choice)
        self.requirements = np.array(
            [c.first_requirement + c.requirement.requirement for c in self._choices], np.int64
        )
        self.counts = np.array([len(c.requirement.speed_classes) for c in self._choices], np.int64)

    def __bool__(self) -> bool:
        return bool(self._choices)

    def of(self, scanners: Array, otherwise: Array | int) -> Array:
        pairs = zip(self._choices, scanners.tolist(), strict=True)
        speed_classes = np.array(
            [choice.requirement.class_of(scanner) for choice, scanner in pairs], np.int64
        )
        return np.where(speed_classes == NONE, otherwise, speed_classes)

    def taken_in(self, solution: Solution, otherwise: Array | int) -> Array:
        chains = self._data.steps["chain"][self._data.requirements["step"][self.requirements]]
        placed = solution.chains["placed"][chains]
        return self.of(
            np.where(placed, solution.requirements["resource"][self.requirements], NONE), otherwise
        )

    def restrict_to(self, speed_classes: Array) -> None:
        """`NONE` leaves a requirement free, with lengths that may be too long to publish."""
        for choice, speed_class in zip(self._choices, speed_classes.tolist(), strict=True):
            self._write(choice, speed_class)

    def _write(self, choice: _Choice, number: int) -> None:
        speed_class = (
            choice.requirement.any_class
            if number == NONE
            else choice.requirement.speed_classes[number]
        )
        for k, first, end in speed_class.options:
            requirement = self._data.requirements[choice.first_requirement + k]
            requirement["first_option"], requirement["end_option"] = first, end
        for place, seconds in speed_class.seconds:
            self._data.steps["seconds"][choice.first_step + place] = seconds
