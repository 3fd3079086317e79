"""Steps that are kept waiting while a resource which could serve them stands idle."""

import numpy as np

from solvers.floor.encoding import Encoding
from solvers.floor.kernels.records import Array, Solution


def chosen_waits(encoding: Encoding) -> Array:
    """For each step, until when it is kept waiting on purpose; or 0."""
    until = np.zeros(len(encoding.data.steps), np.int64)
    for c, visit in enumerate(encoding.problem.visits):
        for step, time in visit.waits_until.items():
            until[encoding.first_steps[c] + encoding.templates[c].step_places[step]] = time
    return until


def idle_could_take(encoding: Encoding, solution: Solution) -> list[int]:
    """The frozen steps that are ready now and planned later, beside one. Soonest first."""
    data, now, starts = encoding.data, encoding.problem.now, solution.steps["start"]
    steps, found = data.steps, []
    later = np.flatnonzero(
        steps["frozen"] & (starts > now) & solution.chains["placed"][steps["chain"]]
    )
    cases = data.cases[steps["case"][later]]
    for s in later[cases["here"] & (cases["release"] <= now)].tolist():
        step = steps[s]
        before = s - data.arcs[step["first_arc"] : step["end_arc"]]
        if np.all(solution.steps["end"][before] + step["min_wait"] <= now) and _has_idle_option(
            encoding, solution, s
        ):
            found.append(s)
    return sorted(found, key=starts.__getitem__)


def _has_idle_option(encoding: Encoding, solution: Solution, s: int) -> bool:
    data, step = encoding.data, encoding.data.steps[s]
    for k in range(step["first_requirement"], step["end_requirement"]):
        first, end = data.requirements[["first_option", "end_option"]][k]
        for r in data.options["resource"][first:end].tolist():
            resource = data.resources[r]
            # Nothing is allocated, so a timeline holds only what has started.
            used = resource["end_use"] > resource["first_use"]
            busy = (
                used
                and resource["capacity"] == 1
                and data.uses["end"][resource["end_use"] - 1] > encoding.problem.now
            )
            if not busy and r != solution.requirements["resource"][k]:
                return True
    return False
