"""How long a step lasts before any stretch: its minutes, and its protocol on each scanner."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from schemas.facility import Facility, Procedure, Resource, Sar, Step
from schemas.facility.scanners import scanners_of
from schemas.protocol import Protocol, Timeline
from schemas.values import whole_seconds


class Length(NamedTuple):
    """In seconds: a fixed part, and what the resource taken from some lists adds to it."""

    fixed: int
    by_choice: Mapping[int, Mapping[str, int]]
    """By place in the step's `choices`."""
    by_hold: Mapping[int, Mapping[str, int]]
    """By place in the procedure's `holds`."""
    shortest: int
    longest: int

    def on_hold(self, hold: int, resource: str | None) -> int:
        """A resource that the hold does not list is taken to be as slow as its slowest."""
        return self.by_hold[hold].get(resource or "", max(self.by_hold[hold].values()))


def length_of(facility: Facility, procedure: Procedure, step: Step) -> Length:
    fixed, by_choice, by_hold = 0, {}, {}
    if isinstance(step.minutes, dict):
        by_choice[0] = {name: whole_seconds(minutes) for name, minutes in step.minutes.items()}
    else:
        fixed = whole_seconds(step.minutes)
    if step.protocol is not None:
        names, choice, hold = scanners_of(procedure, step, facility.resources_by_id)
        seconds = {
            name: whole_seconds(
                timeline_on(step.protocol, facility.resources_by_id.get(name)).seconds / 60
            )
            for name in names or ("",)
        }
        if len(set(seconds.values())) == 1:
            fixed += max(seconds.values())
        elif choice is not None:
            handling = by_choice.get(choice, {})
            by_choice[choice] = {name: handling.get(name, 0) + seconds[name] for name in names}
        elif hold is not None:
            by_hold[hold] = seconds
    parts = [part.values() for part in (*by_choice.values(), *by_hold.values())]
    shortest, longest = fixed + sum(map(min, parts)), fixed + sum(map(max, parts))
    return Length(fixed, by_choice, by_hold, shortest, longest)


def timeline_on(protocol: Protocol, scanner: Resource | None) -> Timeline:
    """Scanners that are set alike share one, and so do the versions of a facility."""
    sar = scanner.sar.model_dump_json() if scanner and scanner.sar else None
    return _timeline(protocol, sar, bool(scanner and scanner.interleaves))


@lru_cache(maxsize=1024)
def _timeline(protocol: Protocol, sar: str | None, interleaves: bool) -> Timeline:
    # A facility without protocols need not pay for this import.
    from solvers.interleave import in_turn, interleave

    limits = None if sar is None else Sar.model_validate_json(sar)
    return interleave(protocol, limits) if interleaves else in_turn(protocol, limits)
