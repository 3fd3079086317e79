"""A conflict in a planner's words."""

from collections.abc import Iterable, Iterator, Sequence

from agent.core.printable import printable
from agent.studies.blocks.check import LabSlot, is_in, usable_slots
from agent.studies.blocks.text import counted
from schemas.blocks import Group, OpenTime, Span, Week
from schemas.blocks.plan import clock
from schemas.facility.resources import DAYS
from solvers.blocks.conflict import RuleConflict, WeekRule


def explained(week: Week, conflict: RuleConflict) -> str:
    usable, rules = usable_slots(week), conflict.rules
    groups = [group for group in week.groups if any(rule.group == group.id for rule in rules)]
    lines = ["These rules cannot all hold:"]
    for group in groups:
        asks = (_of_group(group, rule.key) for rule in rules if rule.group == group.id)
        lines.append(f"  {group.id}: {'; '.join(asks)}")
    of_open_time = [rule for rule in rules if rule.group is None]
    lines += [f"  open time: {_of_open_time(week.open_time, rule)}" for rule in of_open_time]
    lines += _available_time(week, usable, groups, rules)
    if not conflict.is_minimal:
        lines.append("There was no time to see whether fewer of them conflict.")
    elif len(rules) > 1:
        lines.append("Without any one of them the others can hold.")
    return "\n".join(map(printable, lines))


def _of_group(group: Group, key: str) -> str:
    asks = {
        "demand_minutes": f"{group.demand_minutes} minutes a week",
        "min_days": f"on at least {group.min_days} days",
        "max_labs": f"in at most {counted(group.max_labs or 0, 'lab')}",
        "one_lab_at_a_time": "never in two labs at once",
        "scan_minutes": f"in multiples of {group.scan_minutes} minutes",
        "block_minutes": f"in blocks of {_either(group.block_minutes or ())} minutes",
        "available": f"only {_either(map(_hours, group.available or ()))}",
        "labs": f"only in {_either(group.labs or ())}",
    }
    return f"{asks[key]} ({key})"


def _of_open_time(asked: OpenTime, rule: WeekRule) -> str:
    if rule.day is None:
        lengths = _either(asked.block_minutes or [f"at least {asked.min_block_minutes}"])
        return f"in blocks of {lengths} minutes ({rule.key})"
    if rule.key == "midday" and (midday := asked.midday):
        hours = f"from {clock(midday.start)} to {clock(midday.end)}"
        return f"at least {midday.min_minutes[rule.day]} minutes on {rule.day} {hours} (midday)"
    return f"at least {asked.min_minutes[rule.day]} minutes on {rule.day} (min_minutes)"


def _available_time(
    week: Week, usable: set[LabSlot], groups: Sequence[Group], rules: Sequence[WeekRule]
) -> Iterator[str]:
    """Says how much time the labs have, since their hours are part of every conflict."""

    def suits(group: Group, slot: LabSlot) -> bool:
        has_lab = WeekRule(group.id, "labs") not in rules or slot[0] in (group.labs or ())
        is_free = WeekRule(group.id, "available") not in rules or is_in(group.available or (), slot)
        return has_lab and is_free

    def minutes(slots: Iterable[LabSlot]) -> int:
        return week.slot_minutes * len(list(slots))

    if groups:
        suitable = [slot for slot in usable if any(suits(group, slot) for group in groups)]
        labs, days = ({slot[part] for slot in suitable} for part in (0, 1))
        asked = sum(group.demand_minutes for group in groups)
        spread = (
            f", in {counted(len(labs), 'lab')} on {counted(len(days), 'day')}" if suitable else ""
        )
        yield f"For the {asked} minutes asked, the labs have {minutes(suitable)}{spread}."
    for rule in rules:
        if rule.day is not None:
            at_midday = week.open_time.midday if rule.key == "midday" else None
            span = (at_midday or Span()).model_copy(update={"days": (rule.day,)})
            has = minutes(slot for slot in usable if is_in([span], slot))
            yield f"On {rule.day}{' at midday' if at_midday else ''} the labs have {has} minutes."
        elif rule.group is None and not groups:
            yield from _unfillable_gaps(week, usable)


def _unfillable_gaps(week: Week, usable: set[LabSlot]) -> Iterator[str]:
    """Stretches between closed or reserved time that no single open block fills."""
    asked, slot = week.open_time, week.slot_minutes
    for lab, day, start in sorted(usable, key=lambda each: (each[0], DAYS.index(each[1]), each[2])):
        if (lab, day, start - slot) not in usable:
            end = next(
                at for at in range(start, 25 * 60 + slot, slot) if (lab, day, at) not in usable
            )
            if end - start not in (asked.block_minutes or range(asked.min_block_minutes, 25 * 60)):
                yield f"No open block fits {lab} on {day} from {clock(start)} to {clock(end)}."


def _hours(span: Span) -> str:
    days = "" if set(span.days) == set(DAYS) else f"on {', '.join(span.days)} "
    return f"{days}from {clock(span.start)} to {clock(span.end)}"


def _either(choices: Iterable[object]) -> str:
    return " or ".join(map(str, choices))
