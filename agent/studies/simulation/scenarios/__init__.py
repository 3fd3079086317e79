"""The built-in departments. Their days are synthetic.

    pet = scenario("pet", size=20)       # `size` is the number of booked patients
    pet.facility                         # a Facility
    pet.opening_events(seed=1)           # the day's `tracer.expected` and `case.booked` events
    pet.booked_day(1).all_at_opening().events(pet.facility)   # everyone due at opening
    pet.varied(objective={"flow": 1})    # the scenario with other facility settings

The same name, size and seed always give the same day. `BUILT_IN` lists the names.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from agent.studies.simulation.scenarios import ct, imaging, mri, nuclear, pet, proton
from agent.studies.simulation.scenarios.base import Scenario
from schemas.mistakes import unknown

__all__ = ["BUILT_IN", "Scenario", "scenario"]


class BuiltIn(NamedTuple):
    """A built-in scenario's builder, with its default and its allowed numbers of patients."""

    build: Callable[[str, int], Scenario]
    size: int
    sizes: range


_CT_SIZES = range(1, 901)
BUILT_IN = {
    "ct": BuiltIn(partial(ct.as_published, emergencies=1.5, no_shows=0.1), 20, _CT_SIZES),
    "ct-2.0": BuiltIn(partial(ct.as_published, emergencies=2.0, no_shows=0.2), 20, _CT_SIZES),
    "ct-2.5": BuiltIn(partial(ct.as_published, emergencies=2.5, no_shows=0.3), 20, _CT_SIZES),
    "ct-3.0": BuiltIn(partial(ct.as_published, emergencies=3.0, no_shows=0.4), 20, _CT_SIZES),
    "ct-disrupted": BuiltIn(ct.disrupted, 20, _CT_SIZES),
    "nuclear": BuiltIn(nuclear.build, 20, range(1, 51)),
    "pet": BuiltIn(pet.build, 26, range(1, 33)),
    "proton": BuiltIn(proton.build, 60, range(1, 81)),
    "mri": BuiltIn(mri.build, 28, range(1, 33)),
    "imaging": BuiltIn(imaging.build, 62, range(1, 71)),
}


def scenario(name: str, size: int | None = None) -> Scenario:
    """Raises `ValueError` for an unknown name, or a size that the department cannot take."""
    if name not in BUILT_IN:
        raise ValueError(unknown("scenario", name, BUILT_IN))
    build, usual, sizes = BUILT_IN[name]
    if size is not None and size not in sizes:
        raise ValueError(f"{name} takes from {sizes[0]} to {sizes[-1]} patients, not {size}")
    return build(name, size or usual)
