"""Where one more case would fit, with others staying as they are."""

import numpy as np

from solvers.floor.encoding import Encoding, copy_draft
from solvers.floor.kernels.building import probe
from solvers.floor.kernels.records import FOREVER, NONE, Draft
from solvers.floor.problem import Route
from solvers.floor.reading import RouteReader


def first_fit(encoding: Encoding, draft: Draft, case: str, not_before: int) -> Route | None:
    """The first route of a case that the draft leaves out, however long after its appointment."""
    floor = encoding.floor
    c = next(c for c, visit in enumerate(encoding.problem.visits) if visit.id == case)
    first_step, saved = encoding.first_steps[c], floor.cases[c].copy()
    trial, fits = copy_draft(draft), np.zeros(1, np.bool_)
    trial.steps["not_before"], trial.slots["wanted"] = 0, NONE
    floor.cases["release"][c], floor.cases["deadline"][c] = not_before, FOREVER
    try:
        probe(floor, trial, np.array([floor.steps["block"][first_step]]), fits)
    finally:
        floor.cases[c] = saved
    return RouteReader(encoding, trial).route(c) if fits[0] else None
