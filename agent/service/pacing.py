"""Under load, facility loops batch their events, so that one repair and one commit serve many."""

from collections.abc import Iterator
from contextlib import contextmanager

MAX_REST_SECONDS = 0.5
_COMMIT_SECONDS = 0.003
"""About what a commit costs the transport, which a facility's loop cannot measure."""
_REST_PER_SECOND_OF_WORK = 2
_MAX_BUSY_WHILE_SEARCHING = 3


class Pacer:
    """Aims to keep repairs and commits, of all facilities together, to half of the event loop.

    The rest is for taking events in, for HTTP and for heartbeats.
    """

    def __init__(self) -> None:
        self._busy = 0

    @property
    def crowded(self) -> bool:
        """Whether facility loops are queueing for the event loop. Any thread may ask."""
        return self._busy > _MAX_BUSY_WHILE_SEARCHING

    @contextmanager
    def busy(self) -> Iterator[None]:
        """Held while a facility's loop processes a burst of events, or rests after one."""
        self._busy += 1
        try:
            yield
        finally:
            self._busy -= 1

    def interval(self, worked: float) -> float:
        """The least time from one burst to the next, if its repair and snapshot took `worked`."""
        fair = _REST_PER_SECOND_OF_WORK * (worked + _COMMIT_SECONDS) * self._busy
        return min(fair, MAX_REST_SECONDS)
