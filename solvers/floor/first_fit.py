"""Where one more case would fit, with others staying as they are."""

import numpy as np

from solvers.floor.decoding import RouteReader
from solvers.floor.encoding import Encoding, copy_solution
from solvers.floor.kernels.building import probe_unscheduled
from solvers.floor.kernels.records import FOREVER, NONE, Solution
from solvers.floor.problem import Route


def first_fit(encoding: Encoding, solution: Solution, case: str, not_before: int) -> Route | None:
    """The first route of a case that is unscheduled, however long after its appointment."""
    data = encoding.data
    c = next(c for c, visit in enumerate(encoding.problem.visits) if visit.id == case)
    first_step, saved = encoding.first_steps[c], data.cases[c].copy()
    trial, fits = copy_solution(solution), np.zeros(1, np.bool_)
    trial.steps["not_before"], trial.requirements["preferred"] = 0, NONE
    data.cases["release"][c], data.cases["deadline"][c] = not_before, FOREVER
    try:
        probe_unscheduled(data, trial, np.array([data.steps["chain"][first_step]]), fits)
    finally:
        data.cases[c] = saved
    return RouteReader(encoding, trial).route(c) if fits[0] else None
