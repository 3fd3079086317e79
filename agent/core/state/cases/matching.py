"""Which of a step's lists of alternatives each named resource answers."""

from collections.abc import Sequence

from schemas.facility import Facility

Requirements = Sequence[Sequence[str]]


def match(names: Sequence[str], requirements: Requirements) -> tuple[dict[int, str], list[str]]:
    """The name that meets each requirement, and the names left over. Earlier names go first."""
    placed: dict[int, str] = {}

    def place(name: str, tried: set[int]) -> bool:
        offering = [
            requirement for requirement, options in enumerate(requirements) if name in options
        ]
        for requirement in sorted(offering, key=placed.__contains__):
            if requirement not in tried:
                tried.add(requirement)
                if requirement not in placed or place(placed[requirement], tried):
                    placed[requirement] = name
                    return True
        return False

    return placed, [name for name in names if not place(name, set())]


def match_as_reported(
    facility: Facility, names: Sequence[str], requirements: Requirements
) -> tuple[dict[int, str], list[str]]:
    """As `match`, but a resource that no list offers stands in for the one that it is most like."""
    placed, left_over = match(names, requirements)
    extra = []
    for name in left_over:
        free = [
            requirement for requirement in range(len(requirements)) if requirement not in placed
        ]
        if free and not any(name in options for options in requirements):
            placed[
                max(
                    free,
                    key=lambda requirement: _likeness(facility, name, requirements[requirement][0]),
                )
            ] = name
        else:
            extra.append(name)
    return placed, extra


def _likeness(facility: Facility, name: str, other: str) -> tuple[bool, int]:
    same_kind = facility.resources_by_id[name].kind == facility.resources_by_id[other].kind
    letters = [a == b for a, b in zip(name, other, strict=False)]
    return same_kind, [*letters, False].index(False)
