"""What a facility may say, but probably does not mean. `slotwise check` warns of these."""

from collections.abc import Iterator

from schemas.facility.contradictions import zone_lacks
from schemas.facility.facility import Facility
from schemas.facility.procedures import Procedure
from schemas.facility.resources import Changeover
from schemas.facility.roster_warnings import roster_warnings
from schemas.mistakes import KeyPath, Mistake, nearest


def warnings_for(facility: Facility) -> Iterator[Mistake]:
    for index, resource in enumerate(facility.resources):
        path = ("resources", index)
        if resource.open == () and not resource.dates:
            yield Mistake((*path, "open"), "it is never open; leave the key out for always open")
        if resource.roster is None and resource.overtime_minutes:
            yield Mistake((*path, "overtime_minutes"), "it has no opening hours to run past")
        if resource.changeover:
            yield from _idle_pairs((*path, "changeover"), resource.changeover, facility)
    zones = {resource.id: resource.zone for resource in facility.resources}
    for index, procedure in enumerate(facility.procedures):
        path = ("procedures", index)
        yield from _repeated_alternatives(path, procedure)
        for zone, part in zone_lacks(procedure, zones).items():
            if part:
                cause = f"{procedure.id!r} never starts in zone {zone}, which cannot serve {part}"
                yield Mistake(path, cause)
    yield from roster_warnings(facility)
    yield from _idle_blocks(facility)


def _idle_blocks(facility: Facility) -> Iterator[Mistake]:
    labs: dict[str, set[str]] = {}
    for each in facility.procedures:
        lists = [names for step in each.steps for names in step.choices]
        if each.group is not None:
            labs.setdefault(each.group, set()).update(*lists, *(h.any_of for h in each.holds))
    told = set()
    for index, block in enumerate(facility.block_plan.blocks if facility.block_plan else ()):
        if block.group is None or block.lab in labs.get(block.group, ()):
            continue
        cause = f"no procedure of the group {block.group!r} can use {block.lab}"
        if block.group not in labs:
            meant = nearest(block.group, sorted(labs))
            advice = f"; did you mean {meant!r}?" if meant else ""
            cause = f"no procedure has the group {block.group!r}, so its blocks go unused{advice}"
        if cause not in told:
            told.add(cause)
            yield Mistake(("block_plan", "blocks", index, "group"), cause)


def _repeated_alternatives(path: KeyPath, procedure: Procedure) -> Iterator[Mistake]:
    lists: dict[KeyPath, tuple[str, ...]] = {
        ("steps", place, "needs", index): names
        for place, step in enumerate(procedure.steps)
        for index, names in enumerate(step.needs)
    }
    lists |= {("holds", place, "any_of"): hold.any_of for place, hold in enumerate(procedure.holds)}
    for key, names in lists.items():
        for index, name in enumerate(names):
            if name in names[:index]:
                yield Mistake((*path, *key, index), f"{name!r} is in this list twice")


def _idle_pairs(path: KeyPath, changeover: Changeover, facility: Facility) -> Iterator[Mistake]:
    if changeover.by == "case":
        return
    if changeover.by == "family":
        known = {step.family for each in facility.procedures for step in each.steps}
        nothing = "no step has the family"
    else:
        known = {r for each in facility.procedures for hold in each.holds for r in hold.any_of}
        nothing = "no procedure holds the room"
    for index, pair in enumerate(changeover.pairs):
        for key, name in (("from", pair.from_), ("to", pair.to)):
            if name not in known:
                meant = nearest(name, sorted(known))
                advice = f"; did you mean {meant!r}?" if meant else ""
                cause = f"{nothing} {name!r}, so this pair never applies{advice}"
                yield Mistake((*path, "pairs", index, key), cause)
