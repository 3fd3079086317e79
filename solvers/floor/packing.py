"""Routes as rows of numbers. Most routes outlive many plans, so each is packed only once."""

from array import array
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.floor.kernels.records import NONE, Draft
from solvers.floor.layout import Layout, Template
from solvers.floor.problem import Route

_NO_ROUTE = Route({}, {})


class _Packed(NamedTuple):
    route: Route
    """Kept alive, so that its identity stays its own."""
    template: Template
    times: bytes
    resources: bytes
    batches: tuple[tuple[int, str], ...]


def write_routes(
    layout: Layout,
    draft: Draft,
    routes: Sequence[tuple[Route | None, Template]],
    batch_numbers: Mapping[str, int],
) -> None:
    """Write each case's times, resources and batches. What a route lacks becomes NONE."""
    known, packed = layout.packed_routes, []
    for route, template in routes:
        rows = known.get(id(route))
        if rows is None or rows.template is not template:
            rows = _pack(layout, route or _NO_ROUTE, template)
        packed.append(rows)
    layout.packed_routes = {id(rows.route): rows for rows in packed}
    times = np.frombuffer(b"".join([rows.times for rows in packed]), np.int64)
    draft.steps["start"], draft.steps["end"] = times[::2], times[1::2]
    draft.slots["resource"] = np.frombuffer(b"".join([r.resources for r in packed]), np.int64)
    batches, first_step = draft.steps["batch"], 0
    batches[:] = NONE
    for rows in packed if batch_numbers else ():
        for place, batch in rows.batches:
            batches[first_step + place] = batch_numbers.get(batch, NONE)
        first_step += rows.template.steps


def _pack(layout: Layout, route: Route, template: Template) -> _Packed:
    times, resources = [NONE] * (2 * template.steps), [NONE] * template.slots
    numbers, batches = layout.resource_numbers, []
    for step, (start, end, names, batch) in route.steps.items():
        place = template.step_places[step]
        times[2 * place : 2 * place + 2] = start, end
        if batch is not None:
            batches.append((place, batch))
        first, end_slot = template.step_slots[place]
        if len(names) == end_slot - first:
            resources[first:end_slot] = [numbers[name] for name in names]
    for one, other in template.swaps:
        resources[one], resources[other] = resources[other], resources[one]
    for h, name in route.holds.items():
        resources[template.hold_slots[h]] = numbers[name]
    as_bytes = array("q", times).tobytes(), array("q", resources).tobytes()
    return _Packed(route, template, *as_bytes, tuple(batches))
