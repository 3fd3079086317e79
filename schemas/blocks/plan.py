"""One block of a weekly plan, and the clock that it is written in."""

from typing import NamedTuple

from schemas.facility.resources import Day


class Block(NamedTuple):
    """One lab's time for a group, or open time. `start` and `end` are minutes after midnight."""

    lab: str
    day: Day
    start: int
    end: int
    group: str | None
    """None for open time."""

    @property
    def minutes(self) -> int:
        return self.end - self.start


def clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
