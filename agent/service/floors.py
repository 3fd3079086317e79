"""The last committed state of each facility, for the board, what-if and other readers."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator

from agent.state.model import FloorState


class Floors:
    """Readers share each state, so one that would change it takes a `copy()` first."""

    def __init__(self) -> None:
        self._states: dict[str, FloorState] = {}
        self._changed: defaultdict[str, asyncio.Event] = defaultdict(asyncio.Event)
        self._closed = False

    async def latest(self, facility: str) -> FloorState | None:
        """None if it cannot be had just now. Before any event, the floor is empty and `now` 0."""
        return self._states.get(facility)

    async def follow(self, facility: str) -> AsyncIterator[FloorState]:
        """The latest state and then each newer one, until shutdown. A slow reader skips some."""
        shown = None
        while not self._closed:
            state = self._states.get(facility)
            if state is None or state is shown:
                await self._changed[facility].wait()
            else:
                yield (shown := state)

    def committed(self, facility: str, state: FloorState) -> None:
        self._states[facility] = state.copy()
        if changed := self._changed.pop(facility, None):
            changed.set()

    def close(self) -> None:
        self._closed = True
        for changed in self._changed.values():
            changed.set()
