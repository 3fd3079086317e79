"""Mistakes between the keys of a block planning file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Protocol

from schemas.blocks.plan import clock
from schemas.blocks.sections import Group, Lab, OpenTime, Span
from schemas.mistakes import KeyPath, Mistake, shown, unknown

_WHOLE_DAY = (0, 24 * 60)


class WeekParts(Protocol):
    """What is read of a `Week`, which calls these checks as it is validated."""

    slot_minutes: int
    labs: tuple[Lab, ...]
    groups: tuple[Group, ...]
    open_time: OpenTime


def contradictions(week: WeekParts) -> Iterator[Mistake]:
    yield from _repeated("lab", week.labs)
    yield from _repeated("group", week.groups)
    yield from _unknown_labs(week)
    yield from _times(week)
    yield from _lengths(week)
    yield from _open_time(week)
    for index, group in enumerate(week.groups):
        if group.scan_minutes and group.block_minutes:
            cause = "give only one of scan_minutes and block_minutes"
            yield Mistake(("groups", index, "block_minutes"), cause)


def _repeated(what: str, parts: Sequence[Lab | Group]) -> Iterator[Mistake]:
    ids = [part.id for part in parts]
    for index, name in enumerate(ids):
        if (first := ids.index(name)) < index:
            cause = f"{what} {shown(name)} is already given at {what}s[{first}].id"
            yield Mistake((f"{what}s", index, "id"), cause)


def _unknown_labs(week: WeekParts) -> Iterator[Mistake]:
    known = [lab.id for lab in week.labs]
    used: dict[KeyPath, str] = {}
    for index, group in enumerate(week.groups):
        used |= {("groups", index, "labs", name): name for name in group.labs or ()}
    for index, entry in enumerate(week.open_time.times):
        path = ("open_time", "times", index, "labs")
        used |= {(*path, place): name for place, name in enumerate(entry.labs or ())}
    for place, name in used.items():
        if name not in known:
            yield Mistake(place, unknown("lab", name, known))


def _spans(week: WeekParts) -> dict[KeyPath, Span]:
    lists: dict[KeyPath, Sequence[Span]] = {("open_time", "times"): week.open_time.times}
    for index, lab in enumerate(week.labs):
        lists["labs", index, "open"] = lab.open
        lists["labs", index, "reserved"] = lab.reserved
    for index, group in enumerate(week.groups):
        lists["groups", index, "available"] = group.available or ()
        lists["groups", index, "times"] = group.times
    spans = {(*path, n): span for path, entries in lists.items() for n, span in enumerate(entries)}
    if week.open_time.midday:
        spans["open_time", "midday"] = week.open_time.midday
    return spans


def _times(week: WeekParts) -> Iterator[Mistake]:
    """Slots begin where most of the labs' hours put them, which need not be on the hour."""
    slot = week.slot_minutes
    edges = [edge for lab in week.labs for hours in lab.open for edge in (hours.start, hours.end)]
    offset = Counter(edge % slot for edge in edges).most_common(1)[0][0]
    for path, span in _spans(week).items():
        if span.end <= span.start:
            cause = f"must be after {span.from_}, not {span.to}; no span runs past midnight"
            yield Mistake((*path, "to"), cause)
        for key, minute in (("from", span.start), ("to", span.end)):
            past = (minute - offset) % slot
            if past and (minute not in _WHOLE_DAY or "open" in path):
                edges = [minute - past, minute - past + slot]
                choices = " or ".join(clock(each) for each in edges if 0 <= each <= 24 * 60)
                cause = f"{clock(minute)} is inside a slot of {slot} minutes"
                yield Mistake((*path, key), f"{cause}; write {choices}, or change slot_minutes")


def _lengths(week: WeekParts) -> Iterator[Mistake]:
    slot = week.slot_minutes
    lengths: dict[KeyPath, int] = {}
    lists: dict[KeyPath, Sequence[int] | None] = {("open_time",): week.open_time.block_minutes}
    for index, group in enumerate(week.groups):
        lengths["groups", index, "demand_minutes"] = group.demand_minutes
        lengths["groups", index, "scan_minutes"] = group.scan_minutes or slot
        lists["groups", index] = group.block_minutes
    for path, listed in lists.items():
        lengths |= {(*path, "block_minutes", n): each for n, each in enumerate(listed or ())}
    for path, minutes in lengths.items():
        if past := minutes % slot:
            choices = " or ".join(str(n) for n in (minutes - past, minutes - past + slot) if n)
            cause = f"{minutes} minutes is not a whole number of slots of {slot}"
            yield Mistake(path, f"{cause}; write {choices}, or change slot_minutes")


def _open_time(week: WeekParts) -> Iterator[Mistake]:
    rules = week.open_time
    if rules.block_minutes and "min_block_minutes" in rules.model_fields_set:
        cause = "give only one of min_block_minutes and block_minutes"
        yield Mistake(("open_time", "block_minutes"), cause)
    if rules.long_above_minutes < rules.short_below_minutes:
        cause = f"must be at least short_below_minutes, which is {rules.short_below_minutes:g}"
        cause += f", not {rules.long_above_minutes:g}"
        yield Mistake(("open_time", "long_above_minutes"), cause)
