"""Reserved lab time as the reason why a case is not sooner."""

from collections.abc import Collection
from functools import cached_property

from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import clock
from agent.core.state.reservations import may_use_any_block, reservations_of
from solvers.floor.problem import Reservation


class ReservedTime:
    """The reservations of one state, worked out when they are first needed."""

    def __init__(self, state: FloorState) -> None:
        self._state = state

    @cached_property
    def _reservations(self) -> list[Reservation]:
        return reservations_of(self._state)

    def in_the_way(self, case: Case, labs: Collection[str], start: int, end: int) -> str | None:
        """The last time between `start` and `end` that one of the labs is reserved for others."""
        if not self._reservations or may_use_any_block(self._state, case):
            return None
        group = self._state.facility.procedures_by_id[case.procedure].group
        for lab, first, last, owner in reversed(self._reservations):
            if lab in labs and owner != group and first < end and start < last:
                until = clock(self._state, last, seen_from=start)
                return f"{lab} is kept for {owner} until {until}"
        return None
