"""Whether blocks keep every rule of their week, and what they cost.

This reads the planner's file slot by slot, and shares no code with the solver. The numbers in
brackets are the equations of Gullhav et al.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from schemas.blocks import UNGRADED, Block, Group, Penalty, Span, Week
from schemas.blocks.plan import clock
from schemas.facility.resources import DAYS, Day

LabSlot = tuple[str, Day, int]
"""A lab, a day, and the minute at which the slot begins."""


class BlockViolation(NamedTuple):
    """One way in which a block plan breaks a rule of its week."""

    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


class BlockCosts(NamedTuple):
    """A block plan's cost for each group, by its id, and for open time."""

    groups: dict[str, float]
    open: float

    @property
    def of_groups(self) -> float:
        return sum(self.groups.values())

    @property
    def total(self) -> float:
        """The objective (1)."""
        return self.of_groups + self.open


def block_violations(week: Week, blocks: Sequence[Block]) -> list[BlockViolation]:
    if malformed := list(_malformed(week, blocks)):
        return malformed
    found = [*_coverage(week, blocks), *_open_time(week, [b for b in blocks if b.group is None])]
    for group in week.groups:
        own = [block for block in blocks if block.group == group.id]
        found += [*_allowed_blocks(week, group, own), *_group_totals(week, group, own)]
    return found


def costs(week: Week, blocks: Sequence[Block]) -> BlockCosts:
    """The costs of blocks that break no rule."""
    usable = usable_slots(week)
    return BlockCosts(
        {
            group.id: sum(_group_cost(week, group, b) for b in blocks if b.group == group.id)
            for group in week.groups
        },
        sum(_open_cost(week, usable, block) for block in blocks if block.group is None),
    )


def _malformed(week: Week, blocks: Iterable[Block]) -> Iterator[BlockViolation]:
    labs, groups = {lab.id for lab in week.labs}, {None, *(group.id for group in week.groups)}
    for block in blocks:
        if block.lab not in labs or block.group not in groups:
            yield BlockViolation(
                "names", f"{_named(block)} names a lab or group that is not in the file"
            )
        if block.minutes <= 0 or block.minutes % week.slot_minutes:
            yield BlockViolation("slot_minutes", f"{_named(block)} is not a whole number of slots")


def _coverage(week: Week, blocks: Iterable[Block]) -> Iterator[BlockViolation]:
    """Every usable slot is in exactly one block (2)."""
    usable = usable_slots(week)
    uses = Counter(slot for block in blocks for slot in _slots(week, block))
    for slot in sorted(usable | set(uses)):
        place = f"{slot[0]} {slot[1]} {clock(slot[2])}"
        if slot not in usable:
            yield BlockViolation("hours", f"{place} is closed or reserved, but is in a block")
        elif uses[slot] != 1:
            yield BlockViolation(
                "overlap" if uses[slot] else "gap", f"{place} is in {uses[slot]} blocks"
            )


def _allowed_blocks(week: Week, group: Group, blocks: Iterable[Block]) -> Iterator[BlockViolation]:
    """Each of a group's blocks has an allowed length, lab and time (12)."""
    for block in blocks:
        if group.block_minutes and block.minutes not in group.block_minutes:
            yield BlockViolation(
                "block_minutes", f"{_named(block)} has a length that is not listed"
            )
        if group.scan_minutes and block.minutes % group.scan_minutes:
            yield BlockViolation("scan_minutes", f"{_named(block)} is not a whole number of scans")
        if group.labs and block.lab not in group.labs:
            yield BlockViolation("labs", f"{_named(block)} is in a lab that the group cannot use")
        if group.available and not all(is_in(group.available, s) for s in _slots(week, block)):
            yield BlockViolation("available", f"{_named(block)} is outside the group's hours")


def _group_totals(week: Week, group: Group, blocks: Sequence[Block]) -> Iterator[BlockViolation]:
    """A group's demand (7), days (8, 9) and labs (3 to 5)."""
    if (minutes := sum(block.minutes for block in blocks)) != group.demand_minutes:
        yield BlockViolation(
            "demand_minutes", f"{group.id} has {minutes}, not {group.demand_minutes}"
        )
    if (days := len({block.day for block in blocks})) < group.min_days:
        yield BlockViolation("min_days", f"{group.id} has {days}, not {group.min_days}")
    if group.max_labs and (labs := len({block.lab for block in blocks})) > group.max_labs:
        yield BlockViolation("max_labs", f"{group.id} has {labs}, not {group.max_labs}")
    if group.one_lab_at_a_time:
        slots = {slot for block in blocks for slot in _slots(week, block)}
        for (day, minute), count in sorted(Counter(slot[1:] for slot in slots).items()):
            if count > 1:
                detail = f"{group.id} is in {count} labs on {day} at {clock(minute)}"
                yield BlockViolation("one_lab_at_a_time", detail)


def _open_time(week: Week, blocks: Sequence[Block]) -> Iterator[BlockViolation]:
    """Open blocks are apart (6), long enough (15), and meet the daily minimums (10, 11)."""
    rules, midday = week.open_time, week.open_time.midday
    ends = {(block.lab, block.day, block.end) for block in blocks}
    for block in blocks:
        if (block.lab, block.day, block.start) in ends:
            yield BlockViolation(
                "open_time.adjacent", f"{_named(block)} follows another open block"
            )
        if rules.block_minutes and block.minutes not in rules.block_minutes:
            yield BlockViolation("open_time.block_minutes", f"{_named(block)} has no listed length")
        if not rules.block_minutes and block.minutes < rules.min_block_minutes:
            yield BlockViolation("open_time.min_block_minutes", f"{_named(block)} is too short")
    working_days = {day for _, day, _ in usable_slots(week)}
    for day in (day for day in DAYS if day in working_days):
        slots = [slot for block in blocks if block.day == day for slot in _slots(week, block)]
        has, needs = len(slots) * week.slot_minutes, rules.min_minutes.get(day, 0)
        if has < needs:
            yield BlockViolation("open_time.min_minutes", f"{day} has {has}, not {needs}")
        if midday and day in midday.days:
            has = sum(is_in([midday], slot) for slot in slots) * week.slot_minutes
            if has < (needs := midday.min_minutes.get(day, 0)):
                yield BlockViolation("open_time.midday", f"{day} has {has}, not {needs}")


def _group_cost(week: Week, group: Group, block: Block) -> float:
    for_the_lab = group.labs[block.lab] if group.labs else UNGRADED
    penalties = sum(for_the_lab + _penalty(group.times, slot) for slot in _slots(week, block))
    below = group.short_below_minutes
    if below is None:
        below = 3 * group.demand_minutes / (4 * group.min_days)
    return penalties * _shortness(block.minutes, below, group.short_factor)


def _open_cost(week: Week, usable: set[LabSlot], block: Block) -> float:
    rules = week.open_time
    times = [entry for entry in rules.times if entry.labs is None or block.lab in entry.labs]
    penalties = sum(_penalty(times, slot) for slot in _slots(week, block))
    beside = {(block.lab, block.day, at) for at in (block.start - week.slot_minutes, block.end)}
    if not beside & usable:
        return penalties
    if (over := block.minutes - rules.long_above_minutes) > 0:
        return penalties * (1 + (rules.long_factor - 1) * over / rules.long_above_minutes)
    return penalties * _shortness(block.minutes, rules.short_below_minutes, rules.short_factor)


def _shortness(minutes: int, below: float, at_zero: float) -> float:
    return 1 if minutes >= below else at_zero - (at_zero - 1) * minutes / below


def _penalty(entries: Sequence[Penalty], slot: LabSlot) -> float:
    return next((entry.penalty for entry in reversed(entries) if is_in([entry], slot)), UNGRADED)


def usable_slots(week: Week) -> set[LabSlot]:
    return {
        (lab.id, day, minute)
        for lab in week.labs
        for hours in lab.open
        for day in hours.days
        for minute in range(hours.start, hours.end, week.slot_minutes)
        if not is_in(lab.reserved, (lab.id, day, minute))
    }


def _slots(week: Week, block: Block) -> list[LabSlot]:
    return [(block.lab, block.day, at) for at in range(block.start, block.end, week.slot_minutes)]


def is_in(spans: Iterable[Span], slot: LabSlot) -> bool:
    _, day, minute = slot
    return any(day in span.days and span.start <= minute < span.end for span in spans)


def _named(block: Block) -> str:
    hours = f"{clock(block.start)} to {clock(block.end)}"
    return f"the block of {block.group or 'open time'} in {block.lab}, {block.day} {hours},"
