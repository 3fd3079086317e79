"""Which of a step's lists of alternatives each named resource answers."""

from collections.abc import Sequence

from schemas.facility import Facility

Slots = Sequence[Sequence[str]]


def match(names: Sequence[str], slots: Slots) -> tuple[dict[int, str], list[str]]:
    """The name in each slot that offers one, and the names left over. Earlier names go first."""
    placed: dict[int, str] = {}

    def place(name: str, tried: set[int]) -> bool:
        offering = [slot for slot, options in enumerate(slots) if name in options]
        for slot in sorted(offering, key=placed.__contains__):
            if slot not in tried:
                tried.add(slot)
                if slot not in placed or place(placed[slot], tried):
                    placed[slot] = name
                    return True
        return False

    return placed, [name for name in names if not place(name, set())]


def match_as_reported(
    facility: Facility, names: Sequence[str], slots: Slots
) -> tuple[dict[int, str], list[str]]:
    """As `match`, but a resource that no slot offers stands in for the one that it is most like."""
    placed, left_over = match(names, slots)
    extra = []
    for name in left_over:
        free = [slot for slot in range(len(slots)) if slot not in placed]
        if free and not any(name in options for options in slots):
            placed[max(free, key=lambda slot: _likeness(facility, name, slots[slot][0]))] = name
        else:
            extra.append(name)
    return placed, extra


def _likeness(facility: Facility, name: str, other: str) -> tuple[bool, int]:
    same_kind = facility.resources_by_id[name].kind == facility.resources_by_id[other].kind
    letters = [a == b for a, b in zip(name, other, strict=False)]
    return same_kind, [*letters, False].index(False)
