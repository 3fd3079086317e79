"""Which of the resources around a step runs its protocol."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from schemas.facility.procedures import Procedure, Step
from schemas.facility.resources import Resource
from schemas.mistakes import KeyPath, Mistake
from schemas.protocol import impossibilities


class Scanners(NamedTuple):
    """A list of alternatives: one of the step's `choices`, or a hold that spans the step."""

    names: tuple[str, ...] = ()
    choice: int | None = None
    hold: int | None = None


def scanners_of(procedure: Procedure, step: Step, resources: Mapping[str, Resource]) -> Scanners:
    """The first list that has a resource with scanner settings. No names if there is none."""
    lists = [Scanners(names, choice=place) for place, names in enumerate(step.choices)]
    for place, hold in enumerate(procedure.holds):
        if procedure.spans(hold, step.id):
            lists.append(Scanners(hold.any_of, hold=place))
    known = {name for name, resource in resources.items() if resource.sar or resource.interleaves}
    return next((each for each in lists if not known.isdisjoint(each.names)), Scanners())


def impossible_scans(
    path: KeyPath, procedure: Procedure, step: Step, resources: Mapping[str, Resource]
) -> Iterator[Mistake]:
    if step.protocol is None:
        return
    refusing: dict[Mistake, list[str]] = {}
    for name in dict.fromkeys(scanners_of(procedure, step, resources).names):
        if name in resources and (sar := resources[name].sar):
            for mistake in impossibilities(step.protocol, sar):
                refusing.setdefault(mistake, []).append(name)
    for (within, cause), names in refusing.items():
        where = f"step {step.id!r} of {procedure.id!r} cannot run on {' or '.join(names)}"
        yield Mistake((*path, *within), f"{where}: {cause}")
