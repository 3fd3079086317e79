"""Between the kernels' solutions and the schedules that the rest of the program sees."""

from collections.abc import ItemsView, Iterator, Mapping
from functools import cached_property

import numpy as np

from schemas.facility import TERMS, Term
from solvers.floor.encoding import Encoding, copy_solution
from solvers.floor.kernels import records
from solvers.floor.kernels.building import evaluate_as_given, sum_terms
from solvers.floor.kernels.costs import Terms
from solvers.floor.kernels.records import NONE, Array, Solution
from solvers.floor.problem import Placement, Route, Schedule, Score


class _Routes(Mapping[str, Route]):
    """Read from the solution on first use. A schedule that only feeds the next stage never is."""

    def __init__(self, encoding: Encoding, solution: Solution, whole: Array) -> None:
        self.encoding, self.solution, self._whole = encoding, solution, whole

    @cached_property
    def _read(self) -> dict[str, Route]:
        return _routes(self.encoding, self.solution, self._whole)

    def __getitem__(self, case: str) -> Route:
        return self._read[case]

    def items(self) -> ItemsView[str, Route]:
        return self._read.items()

    def __iter__(self) -> Iterator[str]:
        return iter(self._read)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._whole))

    def __repr__(self) -> str:
        return repr(self._read)


def _whole_cases(encoding: Encoding, solution: Solution) -> Array:
    """For each case, whether all its steps have a place."""
    whole = np.ones(len(encoding.data.cases), np.bool_)
    unscheduled = solution.order[~solution.chains["placed"][solution.order]]
    whole[encoding.data.chains["case"][unscheduled]] = False
    return whole


def penalties_of(solution: Solution) -> tuple[int, int]:
    """The parts of its `Cost` that rank above the objective."""
    chains, order = solution.chains, solution.order
    return int(chains["violations"][order].sum()), int(chains["unscheduled"][order].sum())


def read_schedule(encoding: Encoding, solution: Solution) -> Schedule:
    whole = _whole_cases(encoding, solution)
    terms = _terms(encoding, solution, whole)
    weights = encoding.problem.facility.objective
    objective = sum(getattr(weights, term) * amount for term, amount in terms.items())
    violations, unscheduled = penalties_of(solution)
    return Schedule(
        _Routes(encoding, solution, whole), _score(violations, unscheduled, objective), terms
    )


def solution_of(encoding: Encoding, routes: Mapping[str, Route]) -> Solution:
    """A solution with exactly these routes, and every other case left out."""
    if isinstance(routes, _Routes) and routes.encoding is encoding:
        return without_preferences(encoding, routes.solution)
    data, placed = encoding.data, [routes.get(visit.id) for visit in encoding.problem.visits]
    given, solution = copy_solution(encoding.published), copy_solution(encoding.published)
    encoding.write_routes(given, placed)
    free = ~data.steps["started"]
    solution.steps[free] = given.steps[free]
    free_requirements = free[data.requirements["step"]]
    solution.requirements[free_requirements] = given.requirements[free_requirements]
    unscheduled = np.array([route is None for route in placed], bool)
    solution.chains["skip"] = unscheduled[data.chains["case"]]
    evaluate_as_given(data, solution)
    return solution


def without_preferences(encoding: Encoding, found: Solution) -> Solution:
    """The same schedule, costed afresh, with no trace of how it was found."""
    solution = copy_solution(found._replace(order=encoding.published.order))
    solution.chains["skip"] = ~solution.chains["placed"]
    solution.chains["may_reassign"] = solution.chains["minimise_waits"] = False
    solution.steps["not_before"] = 0
    solution.steps["preferred_batch"] = NONE
    solution.requirements["preferred"] = NONE
    evaluate_as_given(encoding.data, solution)
    return solution


def _terms(encoding: Encoding, solution: Solution, whole: Array) -> dict[Term, float]:
    amounts = np.zeros(len(Terms._fields))
    idle, makespan = sum_terms(encoding.data, solution, whole, amounts)
    found = Terms(*amounts.tolist())._asdict() | {"idle": idle, "makespan": makespan}
    return {term: found[term] for term in TERMS}


def _score(violations: int, unscheduled: int, objective: float) -> Score:
    counts = []
    for packed, units in (
        (
            violations,
            (records.STRANDED, records.MISSED_MAX_WAIT, records.OVERRUN, records.BROKEN_PIN),
        ),
        (
            unscheduled,
            (
                records.UNSCHEDULED_EMERGENCY,
                records.UNSCHEDULED_URGENT,
                records.UNSCHEDULED_ROUTINE,
                records.DROPPED,
            ),
        ),
    ):
        for unit in units:
            count, packed = divmod(packed, unit)
            counts.append(count)
    return Score._make([*counts, objective])


def _moved_cases(encoding: Encoding, solution: Solution) -> Array:
    data, published = encoding.data, encoding.published
    moved = np.zeros(len(data.cases), np.bool_)
    for field in ("start", "end", "batch"):
        moved[data.steps["case"][solution.steps[field] != published.steps[field]]] = True
    reassigned = solution.requirements["resource"] != published.requirements["resource"]
    moved[encoding.requirement_cases[reassigned]] = True
    return moved


def _routes(encoding: Encoding, solution: Solution, whole: Array) -> dict[str, Route]:
    """A route that did not change is the published object itself, which readers may rely on."""
    moved, reader = _moved_cases(encoding, solution).tolist(), RouteReader(encoding, solution)
    routes = {}
    for c in np.flatnonzero(whole).tolist():
        own = encoding.packed[c]
        old = own.visit.published if own.began_as_published and not moved[c] else None
        routes[own.visit.id] = old or reader.route(c)
    return routes


class RouteReader:
    """Reads the routes of single cases from a solution."""

    def __init__(self, encoding: Encoding, solution: Solution) -> None:
        self._encoding = encoding
        self._starts, self._ends, self._batches = (
            solution.steps[field].tolist() for field in ("start", "end", "batch")
        )
        self._resources = solution.requirements["resource"].tolist()

    def route(self, c: int) -> Route:
        encoding = self._encoding
        visit, template = encoding.problem.visits[c], encoding.templates[c]
        first_requirement, steps = encoding.first_requirements[c], {}
        numbers = self._resources[first_requirement : first_requirement + template.requirements]
        taken = [encoding.tables.resource_ids[r] for r in numbers]
        for one, other in template.swaps:
            taken[one], taken[other] = taken[other], taken[one]
        for step, place in template.step_places.items():
            s, (first, end) = encoding.first_steps[c] + place, template.step_requirements[place]
            steps[step] = visit.started.steps.get(step) or Placement(
                self._starts[s],
                self._ends[s],
                tuple(taken[first:end]),
                None if self._batches[s] == NONE else encoding.stock[self._batches[s]].id,
            )
        holds = dict(visit.started.holds)
        for h, k in enumerate(template.hold_requirements):
            if visit.procedure.holds[h].from_ not in visit.started.steps:
                holds[h] = taken[k]
        return Route(steps, holds)
