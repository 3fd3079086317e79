"""When each segment of a protocol runs."""

from collections.abc import Mapping
from typing import NamedTuple


class Segment(NamedTuple):
    """One uninterrupted run of a scan. Times are seconds from the timeline's start."""

    scan: str
    start: float
    end: float


class Timeline(NamedTuple):
    """The schedule of a protocol: when each segment of each scan runs."""

    segments: tuple[Segment, ...]
    """In order of time."""

    @property
    def seconds(self) -> float:
        """An exam ends with its last segment: nothing waits for the last dead time."""
        return self.segments[-1].end if self.segments else 0.0


class Progress(NamedTuple):
    """How far an exam has come, at the moment from which the rest is timed."""

    done: Mapping[str, int]
    """The segments begun, by scan."""
    recent: tuple[Segment, ...] = ()
    """The latest of those, in order, with starts before 0; the last may end after 0.

    They tell the scan run last, the recovery still owed and what is in the SAR windows.
    """
