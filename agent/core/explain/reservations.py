"""Reserved lab time as the reason why a case is not sooner."""

from collections.abc import Collection
from functools import cached_property

from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.phrases import clock
from agent.core.state.reservations import may_use_any_block, reservations_of
from solvers.floor.problem import Reservation


class ReservedTime:
    """The reservations of one state, worked out when they are first needed."""

    def __init__(self, state: FloorState, overruns: Overruns) -> None:
        self._state, self._overruns = state, overruns

    @cached_property
    def _reservations(self) -> list[Reservation]:
        return reservations_of(self._state, self._overruns)

    def group_of(self, case: Case) -> tuple[str | None] | None:
        """What decides which reservations keep the case out. None if none does."""
        if not self._reservations or may_use_any_block(self._state, case):
            return None
        return (self._state.facility.procedures_by_id[case.procedure].group,)

    def for_others(self, case: Case, labs: Collection[str]) -> list[Reservation]:
        if not self._reservations or (own := self.group_of(case)) is None:
            return []
        return [r for r in self._reservations if r.resource in labs and r.group not in own]

    def in_the_way(self, case: Case, labs: Collection[str], start: int, end: int) -> str | None:
        """The last time between `start` and `end` that one of the labs is reserved for others."""
        for lab, first, last, owner in reversed(self.for_others(case, labs)):
            if first < end and start < last:
                until = clock(self._state, last, seen_from=start)
                return f"{lab} is kept for {owner} until {until}"
        return None
