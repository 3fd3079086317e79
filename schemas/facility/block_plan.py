"""The weekly blocks of a facility's labs."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from pydantic import Field

from schemas.facility.resources import DAYS, ClockTime, Day, Resource, minute_of
from schemas.mistakes import Mistake
from schemas.section import Section
from schemas.values import Id


class WeeklyBlock(Section):
    """Hours of one lab on one weekday, reserved for a patient group or left open."""

    lab: Id
    """The id of a resource."""
    day: Day
    from_: ClockTime = Field(alias="from")
    to: ClockTime
    group: Id | None = None
    """Without one it is open time."""


class BlockPlan(Section):
    """The weekly blocks of a facility's labs, and when their unused time is released."""

    blocks: tuple[WeeklyBlock, ...] = Field(max_length=10_000)
    release_at: ClockTime = "12:00"
    """When, on the day before, a block's unused time is opened to all."""


def block_contradictions(plan: BlockPlan, resources: Mapping[str, Resource]) -> Iterator[Mistake]:
    spans = []
    for index, block in enumerate(plan.blocks):
        path, lab = ("block_plan", "blocks", index), resources.get(block.lab)
        start, end = minute_of(block.from_), minute_of(block.to)
        if end <= start:
            yield Mistake((*path, "to"), "a block ends after it begins, and on the same day")
        else:
            spans.append((block.lab, DAYS.index(block.day), start, end, index))
        if lab is not None and lab.capacity > 1 and block.group is not None:
            cause = f"a block needs capacity 1, not {lab.capacity}; list each unit by itself"
            yield Mistake((*path, "lab"), cause)
    for one, other in pairwise(sorted(spans)):
        if one[:2] == other[:2] and other[2] < one[3]:
            yield Mistake(("block_plan", "blocks", other[4]), f"it overlaps blocks[{one[4]}]")
