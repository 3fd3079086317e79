"""Visits and routes as rows of numbers. Most visits outlive many plans, so each is packed once."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.floor.facility_tables import FacilityTables, ProcedureTemplate
from solvers.floor.kernels import records
from solvers.floor.kernels.records import FOREVER, NONE, Array, Solution
from solvers.floor.problem import Route, Visit

_NO_ROUTE = Route({}, {})
_UNSCHEDULED_PENALTY = {
    "routine": records.UNSCHEDULED_ROUTINE,
    "urgent": records.UNSCHEDULED_URGENT,
    "emergency": records.UNSCHEDULED_EMERGENCY,
}
CASE_FIELDS = (
    "appointment",
    "release",
    "finish_by",
    "fills_gaps",
    "delay_from",
    "unscheduled_penalty",
    "here",
)


class PackedRoute(NamedTuple):
    """What a route lacks is NONE."""

    times: bytes
    """The start and the end of each step."""
    resources: bytes
    batches: tuple[tuple[int, str], ...]


class PackedVisit(NamedTuple):
    """All that the encoding needs of a visit, whatever the time and the other visits."""

    visit: Visit
    """Kept alive, so that its identity stays its own."""
    template: ProcedureTemplate
    case: bytes
    """Its `CASE_FIELDS`."""
    started: bytes
    """The place, the start and the end of each started step."""
    uses: bytes
    """The place, the resource, the start and the end of each use that those make."""
    published: PackedRoute
    began_as_published: bool
    """Whether it has a published route, which has all that has started just as it happened."""


def pack_visits(tables: FacilityTables, visits: Sequence[Visit]) -> list[PackedVisit]:
    known = tables.packed_visits
    packed = [known.get(id(visit)) or _pack_visit(tables, visit) for visit in visits]
    tables.packed_visits = dict(zip(map(id, visits), packed, strict=True))
    return packed


def pack_route(
    tables: FacilityTables, route: Route | None, template: ProcedureTemplate
) -> PackedRoute:
    route = route or _NO_ROUTE
    times, resources = [NONE] * (2 * template.steps), [NONE] * template.requirements
    numbers, batches = tables.resource_numbers, []
    for step, (start, end, names, batch) in route.steps.items():
        place = template.step_places[step]
        times[2 * place : 2 * place + 2] = start, end
        if batch is not None:
            batches.append((place, batch))
        first, end_requirement = template.step_requirements[place]
        if len(names) == end_requirement - first:
            resources[first:end_requirement] = [numbers[name] for name in names]
    for one, other in template.swaps:
        resources[one], resources[other] = resources[other], resources[one]
    for h, name in route.holds.items():
        resources[template.hold_requirements[h]] = numbers[name]
    return PackedRoute(_bytes(times), _bytes(resources), tuple(batches))


def unpacked(parts: Iterable[bytes], width: int) -> Array:
    """The rows of all the parts, as one table."""
    return np.frombuffer(bytearray().join(parts), np.int64).reshape(-1, width)


def unpacked_by_step(parts: Sequence[bytes], width: int, first_steps: Array) -> Array:
    """The same for one part from each case, with the places in the first column made steps."""
    rows = unpacked(parts, width)
    counts = np.fromiter(map(len, parts), np.int64, len(parts)) // (width * rows.itemsize)
    rows[:, 0] += np.repeat(first_steps, counts)
    return rows


def write_routes(
    solution: Solution,
    routes: Sequence[PackedRoute],
    first_steps: Sequence[int],
    batch_numbers: Mapping[str, int],
) -> None:
    """Write each case's times, resources and batches."""
    solution.steps["start"], solution.steps["end"] = unpacked([r.times for r in routes], 2).T
    solution.requirements["resource"] = unpacked([r.resources for r in routes], 1)[:, 0]
    batches = solution.steps["batch"]
    batches[:] = NONE
    for route, first_step in zip(routes, first_steps, strict=True) if batch_numbers else ():
        for place, batch in route.batches:
            batches[first_step + place] = batch_numbers.get(batch, NONE)


def _pack_visit(tables: FacilityTables, visit: Visit) -> PackedVisit:
    template, begun, old = tables.templates[id(visit.procedure)], visit.started, visit.published
    case = (
        visit.appointment,
        FOREVER if visit.barred else visit.release,
        visit.finish_by or 0,
        visit.fills_gaps,
        visit.delay_from,
        _UNSCHEDULED_PENALTY[visit.priority],
        visit.presence == "here",
    )
    started: list[int] = []
    uses: list[int] = []
    for step, (start, end, names, _) in begun.steps.items():
        place = template.step_places[step]
        started += place, start, end
        for name in names:
            uses += place, tables.resource_numbers[name], start, end
    as_published = (
        old is not None
        and begun.steps.items() <= old.steps.items()
        and begun.holds.items() <= old.holds.items()
    )
    published = pack_route(tables, old, template)
    return PackedVisit(
        visit, template, _bytes(case), _bytes(started), _bytes(uses), published, as_published
    )


def _bytes(numbers: Iterable[int]) -> bytes:
    return array("q", numbers).tobytes()
