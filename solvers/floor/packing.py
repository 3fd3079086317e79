"""Routes as rows of numbers. Most routes outlive many plans, so each is packed only once."""

from array import array
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.floor.facility_tables import FacilityTables, ProcedureTemplate
from solvers.floor.kernels.records import NONE, Solution
from solvers.floor.problem import Route

_NO_ROUTE = Route({}, {})


class _Packed(NamedTuple):
    route: Route
    """Kept alive, so that its identity stays its own."""
    template: ProcedureTemplate
    times: bytes
    resources: bytes
    batches: tuple[tuple[int, str], ...]


def write_routes(
    tables: FacilityTables,
    solution: Solution,
    routes: Sequence[tuple[Route | None, ProcedureTemplate]],
    batch_numbers: Mapping[str, int],
) -> None:
    """Write each case's times, resources and batches. What a route lacks becomes NONE."""
    known, packed = tables.packed_routes, []
    for route, template in routes:
        rows = known.get(id(route))
        if rows is None or rows.template is not template:
            rows = _pack(tables, route or _NO_ROUTE, template)
        packed.append(rows)
    tables.packed_routes = {id(rows.route): rows for rows in packed}
    times = np.frombuffer(b"".join([rows.times for rows in packed]), np.int64)
    solution.steps["start"], solution.steps["end"] = times[::2], times[1::2]
    solution.requirements["resource"] = np.frombuffer(
        b"".join([r.resources for r in packed]), np.int64
    )
    batches, first_step = solution.steps["batch"], 0
    batches[:] = NONE
    for rows in packed if batch_numbers else ():
        for place, batch in rows.batches:
            batches[first_step + place] = batch_numbers.get(batch, NONE)
        first_step += rows.template.steps


def _pack(tables: FacilityTables, route: Route, template: ProcedureTemplate) -> _Packed:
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
    as_bytes = array("q", times).tobytes(), array("q", resources).tobytes()
    return _Packed(route, template, *as_bytes, tuple(batches))
