"""Between the kernels' drafts and the schedules that the rest of the program sees."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from schemas.facility import TERMS, Term
from solvers.floor.encoding import Encoding, copy_draft
from solvers.floor.kernels import records
from solvers.floor.kernels.building import sum_terms, tally_as_given
from solvers.floor.kernels.costs import Terms
from solvers.floor.kernels.records import NONE, Draft, Table
from solvers.floor.problem import Placement, Route, Schedule, Score


class _Routes(Mapping[str, Route]):
    """Read from the draft on first use. A schedule that only feeds the next stage never is."""

    def __init__(self, encoding: Encoding, draft: Draft, whole: Table) -> None:
        self.encoding, self.draft, self._whole = encoding, draft, whole

    @cached_property
    def _read(self) -> dict[str, Route]:
        return _routes(self.encoding, self.draft, self._whole)

    def __getitem__(self, case: str) -> Route:
        return self._read[case]

    def __iter__(self) -> Iterator[str]:
        return iter(self._read)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._whole))

    def __repr__(self) -> str:
        return repr(self._read)


def _whole_cases(encoding: Encoding, draft: Draft) -> Table:
    """For each case, whether all its steps have a place."""
    whole = np.ones(len(encoding.floor.cases), np.bool_)
    out = draft.order[~draft.blocks["placed"][draft.order]]
    whole[encoding.floor.blocks["case"][out]] = False
    return whole


def harm_and_out(draft: Draft) -> tuple[int, int]:
    """The parts of its `Cost` that rank above the objective."""
    blocks, order = draft.blocks, draft.order
    return int(blocks["harm"][order].sum()), int(blocks["out"][order].sum())


def read_schedule(encoding: Encoding, draft: Draft) -> Schedule:
    whole = _whole_cases(encoding, draft)
    terms = _terms(encoding, draft, whole)
    weights = encoding.problem.facility.objective
    objective = sum(getattr(weights, term) * amount for term, amount in terms.items())
    harm, out = harm_and_out(draft)
    return Schedule(_Routes(encoding, draft, whole), _score(harm, out, objective), terms)


def draft_of(encoding: Encoding, routes: Mapping[str, Route]) -> Draft:
    """A draft with exactly these routes, and every other case left out."""
    if isinstance(routes, _Routes) and routes.encoding is encoding:
        return without_wishes(encoding, routes.draft)
    floor, placed = encoding.floor, [routes.get(visit.id) for visit in encoding.problem.visits]
    given, draft = copy_draft(encoding.published), copy_draft(encoding.published)
    encoding.write_routes(given, placed)
    free = ~floor.steps["started"]
    draft.steps[free] = given.steps[free]
    draft.slots[free[floor.slots["step"]]] = given.slots[free[floor.slots["step"]]]
    draft.blocks["skip"] = np.array([route is None for route in placed], bool)[floor.blocks["case"]]
    tally_as_given(floor, draft)
    return draft


def without_wishes(encoding: Encoding, found: Draft) -> Draft:
    """The same schedule, costed afresh, with no trace of how it was found."""
    draft = copy_draft(found._replace(order=encoding.published.order))
    draft.blocks["skip"] = ~draft.blocks["placed"]
    draft.blocks["adapts"] = draft.blocks["prompt"] = False
    draft.steps["not_before"], draft.steps["wanted_batch"], draft.slots["wanted"] = 0, NONE, NONE
    tally_as_given(encoding.floor, draft)
    return draft


def _terms(encoding: Encoding, draft: Draft, whole: Table) -> dict[Term, float]:
    amounts = np.zeros(len(Terms._fields))
    idle, makespan = sum_terms(encoding.floor, draft, whole, amounts)
    found = Terms(*amounts.tolist())._asdict() | {"idle": idle, "makespan": makespan}
    return {term: found[term] for term in TERMS}


def _score(harm: int, out: int, objective: float) -> Score:
    counts = []
    for packed, units in (
        (harm, (records.STRANDED, records.MISSED, records.OVERRUN, records.BROKEN_PIN)),
        (out, (records.EMERGENCY_OUT, records.URGENT_OUT, records.ROUTINE_OUT, records.DROPPED)),
    ):
        for unit in units:
            count, packed = divmod(packed, unit)
            counts.append(count)
    return Score._make([*counts, objective])


def _moved_cases(encoding: Encoding, draft: Draft) -> Table:
    floor, published = encoding.floor, encoding.published
    moved = np.zeros(len(floor.cases), np.bool_)
    for field in ("start", "end", "batch"):
        moved[floor.steps["case"][draft.steps[field] != published.steps[field]]] = True
    moved[encoding.slot_cases[draft.slots["resource"] != published.slots["resource"]]] = True
    return moved


def _routes(encoding: Encoding, draft: Draft, whole: Table) -> dict[str, Route]:
    """A route that did not change is the published object itself, which readers may rely on."""
    moved, reader, routes = _moved_cases(encoding, draft).tolist(), RouteReader(encoding, draft), {}
    for c, (visit, placed) in enumerate(zip(encoding.problem.visits, whole.tolist(), strict=True)):
        if not placed:
            continue
        old, started = visit.published, visit.started
        same = not moved[c] and old is not None
        if same and old is not None and started.steps:
            same = started.steps.items() <= old.steps.items()
            same = same and started.holds.items() <= old.holds.items()
        routes[visit.id] = old if same and old is not None else reader.route(c)
    return routes


class RouteReader:
    def __init__(self, encoding: Encoding, draft: Draft) -> None:
        self._encoding = encoding
        self._starts, self._ends, self._batches = (
            draft.steps[field].tolist() for field in ("start", "end", "batch")
        )
        names = encoding.layout.resource_ids
        self._resources = [names[r] for r in draft.slots["resource"].tolist()]

    def route(self, c: int) -> Route:
        encoding = self._encoding
        visit, template = encoding.problem.visits[c], encoding.templates[c]
        first_slot, steps = encoding.first_slots[c], {}
        taken = self._resources[first_slot : first_slot + template.slots]
        for one, other in template.swaps:
            taken[one], taken[other] = taken[other], taken[one]
        for step, place in template.step_places.items():
            s, (first, end) = encoding.first_steps[c] + place, template.step_slots[place]
            steps[step] = visit.started.steps.get(step) or Placement(
                self._starts[s],
                self._ends[s],
                tuple(taken[first:end]),
                None if self._batches[s] == NONE else encoding.stock[self._batches[s]].id,
            )
        holds = dict(visit.started.holds)
        for h, k in enumerate(template.hold_slots):
            if visit.procedure.holds[h].from_ not in visit.started.steps:
                holds[h] = taken[k]
        return Route(steps, holds)
