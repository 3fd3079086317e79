"""What a search may not change in the schedule that it starts from."""

from typing import NamedTuple

import numpy as np

from solvers.floor.encoding import Encoding
from solvers.floor.kernels.records import Array, Solution


class SearchLimits(NamedTuple):
    """What the freeze window and overdue cases forbid a search to change."""

    frozen: frozenset[tuple[str, str]]
    """Cases and steps that keep their start and resources, and the holds that begin with them."""
    yielding: frozenset[str]
    """Overdue cases. They move no earlier, and nobody who is here goes behind them."""


def frozen_steps(encoding: Encoding, solution: Solution) -> Array:
    """The steps due within the freeze window that the repair left on their resources."""
    data = encoding.data
    steps, parameters = data.steps, data.parameters[0]
    soon = parameters["now"] + parameters["freeze"]
    due = (steps["published"] >= 0) & (
        np.maximum(steps["published"], solution.steps["start"]) <= soon
    )
    frozen: Array = steps["frozen"] | (due & (parameters["freeze"] > 0) & ~steps["started"])
    frozen &= solution.chains["placed"][steps["chain"]] & ~data.cases["yields"][steps["case"]]
    frozen &= ~data.cases["fills_gaps"][steps["case"]]
    changed = (solution.requirements["resource"] != data.requirements["published"]) & (
        data.requirements["last_step"] < 0
    )
    frozen[data.requirements["step"][changed]] = False
    return frozen


def search_limits_of(encoding: Encoding, solution: Solution) -> SearchLimits:
    visits, data = encoding.problem.visits, encoding.data
    frozen = set()
    for s in np.flatnonzero(frozen_steps(encoding, solution)).tolist():
        c = data.steps["case"][s]
        frozen.add((visits[c].id, visits[c].procedure.steps[s - encoding.first_steps[c]].id))
    yielding = (visits[c].id for c in np.flatnonzero(data.cases["yields"]).tolist())
    return SearchLimits(frozenset(frozen), frozenset(yielding))
