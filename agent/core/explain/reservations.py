"""Kept lab time as the reason why a case is not sooner."""

from collections.abc import Collection
from functools import cached_property

from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import clock
from agent.core.state.reservations import Reservation, may_use_any_block, reservations_of


class ReservedTime:
    def __init__(self, state: FloorState) -> None:
        self._state = state

    @cached_property
    def _kept(self) -> list[Reservation]:
        return reservations_of(self._state)

    def in_the_way(self, case: Case, labs: Collection[str], start: int, end: int) -> str | None:
        """The last time between `start` and `end` that one of the labs is kept for others."""
        if not self._kept or may_use_any_block(self._state, case):
            return None
        group = self._state.facility.procedures_by_id[case.procedure].group
        for kept in reversed(self._kept):
            if kept.lab in labs and kept.group != group and kept.start < end and start < kept.end:
                until = clock(self._state, kept.end, seen_from=start)
                return f"{kept.lab} is kept for {kept.group} until {until}"
        return None
