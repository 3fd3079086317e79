"""Lengths that depend on a scanner which the kernels do not time the step by.

The kernels take a step's length from its first slot alone. Where a held scanner decides it, or a
second slot does, each case is kept to scanners of one speed while the kernels run, so that its
lengths are exact. The repair tries the speeds in turn, and CP-SAT chooses among them freely.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.floor.kernels.records import NONE, Draft, Floor, Table


class Speed(NamedTuple):
    """What to write over a case's rows. Row numbers count from its own first row."""

    scanners: tuple[int, ...]
    options: tuple[tuple[int, int, int], ...]
    """A slot, and the range of its options."""
    seconds: tuple[tuple[int, int], ...]
    """A step, and its length."""


class ScannerSlot(NamedTuple):
    slot: int
    speeds: tuple[Speed, ...]
    """The fastest first."""
    any_speed: Speed
    """Every scanner, at the longest lengths."""

    def speed_of(self, scanner: int) -> int:
        return next((n for n, speed in enumerate(self.speeds) if scanner in speed.scanners), NONE)


class _Choice(NamedTuple):
    first_step: int
    first_slot: int
    among: ScannerSlot


class Speeds:
    """The scanner slots that are still to be filled. Each table has a row for each of them."""

    def __init__(
        self, floor: Floor, facts: Draft, slots: Sequence[tuple[int, int, ScannerSlot]]
    ) -> None:
        """Each slot comes after the first step and the first slot of its case."""
        self._floor, self._choices = floor, list[_Choice]()
        for choice in map(_Choice._make, slots):
            k = choice.first_slot + choice.among.slot
            if floor.steps["started"][floor.slots["step"][k]]:
                self._write(choice, choice.among.speed_of(facts.slots["resource"][k]))
            else:
                self._choices.append(choice)
        self.slots = np.array([c.first_slot + c.among.slot for c in self._choices], np.int64)
        self.counts = np.array([len(c.among.speeds) for c in self._choices], np.int64)

    def __bool__(self) -> bool:
        return bool(self._choices)

    def of(self, scanners: Table, otherwise: Table | int) -> Table:
        pairs = zip(self._choices, scanners.tolist(), strict=True)
        speeds = np.array([choice.among.speed_of(scanner) for choice, scanner in pairs], np.int64)
        return np.where(speeds == NONE, otherwise, speeds)

    def taken_in(self, draft: Draft, otherwise: Table | int) -> Table:
        blocks = self._floor.steps["block"][self._floor.slots["step"][self.slots]]
        placed = draft.blocks["placed"][blocks]
        return self.of(np.where(placed, draft.slots["resource"][self.slots], NONE), otherwise)

    def keep_to(self, speeds: Table) -> None:
        """`NONE` leaves a slot free, with lengths that may be too long to publish."""
        for choice, speed in zip(self._choices, speeds.tolist(), strict=True):
            self._write(choice, speed)

    def _write(self, choice: _Choice, number: int) -> None:
        speed = choice.among.any_speed if number == NONE else choice.among.speeds[number]
        for k, first, end in speed.options:
            slot = self._floor.slots[choice.first_slot + k]
            slot["first_option"], slot["end_option"] = first, end
        for place, seconds in speed.seconds:
            self._floor.steps["seconds"][choice.first_step + place] = seconds
