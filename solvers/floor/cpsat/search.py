"""Lexicographic minimisation: CP-SAT solves for one goal after another, within a stop."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ortools.sat.python import cp_model

from solvers.floor.cpsat.hinted_model import Amount
from solvers.floor.cpsat.model import FloorModel
from solvers.stop import Stop

NEIGHBOURHOOD_WORK = 0.02
"""What one goal of one neighbourhood may take, in deterministic seconds."""
_POLL_SECONDS = 0.002


class CpSatSettings(NamedTuple):
    """The work limit, workers and seed of each call to CP-SAT."""

    work: float = math.inf
    """For each goal, in CP-SAT's deterministic seconds, which do not depend on the machine."""
    workers: int = 1
    seed: int = 0


class MinimiseResult(NamedTuple):
    """What minimising a model achieved."""

    improved: bool
    proven: bool
    bound: float
    """A lower bound on the model's cost, among solutions with the same counts."""


class _Stage(NamedTuple):
    """What minimising one goal achieved."""

    proven: bool
    bound: float


def minimise(model: FloorModel, stop: Stop, effort: CpSatSettings) -> MinimiseResult:
    """Leaves the best solution in the model. The hints are the first, so there always is one."""
    goals, value = [*model.counts, model.cost.units], model.hinted.value
    before = [value(goal) for goal in goals]
    # A count that cannot be proven must leave time for the goals after it.
    stages = [_minimise(model, count, stop.share(0.5), effort) for count in model.counts]
    stages.append(_minimise(model, model.cost.units, stop, effort))
    improved = [value(goal) for goal in goals] < before
    if improved:
        _minimise(model, model.unpriced_movement(), stop, effort)
    return MinimiseResult(
        improved, all(s.proven for s in stages), stages[-1].bound * model.cost.unit
    )


def _minimise(model: FloorModel, goal: Amount, stop: Stop, effort: CpSatSettings) -> _Stage:
    """Minimises one goal, which is never negative, and caps it there for the later goals."""
    hinted = model.hinted
    if isinstance(goal, int):
        return _Stage(True, goal)
    stage = _Stage(hinted.value(goal) == 0, 0)
    if not stage.proven and stop.seconds_left > 0:
        hinted.cp.minimize(goal)
        hinted.write_hints()
        solver = _solver(stop, effort)
        with _cancellable(solver, stop):
            status = solver.solve(hinted.cp)
        if status == cp_model.MODEL_INVALID:
            raise ValueError(f"CP-SAT refused the model: {solver.solution_info()}")
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            if solver.value(goal) < hinted.value(goal):
                hinted.adopt(list(solver.response_proto.solution))
            stage = _Stage(status == cp_model.OPTIMAL, max(0, solver.best_objective_bound))
    hinted.cp.add(goal <= hinted.value(goal))
    return stage


def _solver(stop: Stop, effort: CpSatSettings) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = effort.workers, effort.seed % (1 << 31)
    settings.max_time_in_seconds, settings.max_deterministic_time = stop.seconds_left, effort.work
    settings.interleave_search = effort.workers > 1 and stop.iterations is not None
    # Otherwise CP-SAT would catch Ctrl-C, and the process would never see it.
    settings.catch_sigint_signal = False
    # These take longer than a neighbourhood's whole search.
    settings.cp_model_probing_level = settings.symmetry_level = 0
    settings.max_presolve_iterations = 1
    return solver


@contextmanager
def _cancellable(solver: cp_model.CpSolver, stop: Stop) -> Iterator[None]:
    solved = threading.Event()

    def watch() -> None:
        # A request that comes before the search has begun is lost, so it is made until it works.
        while not solved.wait(_POLL_SECONDS):
            if stop.cancelled.is_set():
                solver.stop_search()

    watcher = threading.Thread(target=watch, name="cpsat-stop", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        solved.set()
        watcher.join()
