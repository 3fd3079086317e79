"""What a search may not change in the schedule that it starts from."""

from typing import NamedTuple

import numpy as np

from solvers.floor.encoding import Encoding
from solvers.floor.kernels.records import Draft, Table


class Restraints(NamedTuple):
    frozen: frozenset[tuple[str, str]]
    """Cases and steps that keep their start and resources, and the holds that begin with them."""
    yielding: frozenset[str]
    """Overdue cases. They move no earlier, and nobody who is here goes behind them."""


def frozen_steps(encoding: Encoding, draft: Draft) -> Table:
    """The steps due within the freeze window that the repair left on their resources."""
    floor = encoding.floor
    steps, rules = floor.steps, floor.rules[0]
    soon = rules["now"] + rules["freeze"]
    due = (steps["published"] >= 0) & (np.maximum(steps["published"], draft.steps["start"]) <= soon)
    frozen: Table = steps["frozen"] | (due & (rules["freeze"] > 0) & ~steps["started"])
    frozen &= draft.blocks["placed"][steps["block"]] & ~floor.cases["yields"][steps["case"]]
    changed = (draft.slots["resource"] != floor.slots["published"]) & (floor.slots["last_step"] < 0)
    frozen[floor.slots["step"][changed]] = False
    return frozen


def restraints_on(encoding: Encoding, draft: Draft) -> Restraints:
    visits, floor = encoding.problem.visits, encoding.floor
    frozen = set()
    for s in np.flatnonzero(frozen_steps(encoding, draft)).tolist():
        c = floor.steps["case"][s]
        frozen.add((visits[c].id, visits[c].procedure.steps[s - encoding.first_steps[c]].id))
    yielding = (visits[c].id for c in np.flatnonzero(floor.cases["yields"]).tolist())
    return Restraints(frozenset(frozen), frozenset(yielding))
