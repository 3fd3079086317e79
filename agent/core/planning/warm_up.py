"""Loading the compiled kernels before the first event needs them."""

import gc
import logging
import time
from functools import cache

from agent.core.planning.outlook import FloorOutlook
from agent.core.state.model import Case, FloorState
from schemas.facility import Facility
from solvers.floor.problem import Problem, Route, Visit
from solvers.floor.solver import FloorSolver
from solvers.jit import CACHE_FOLDER, JIT_DISABLED
from solvers.stop import Stop

log = logging.getLogger(__name__)

_COMPLETE = CACHE_FOLDER / "complete"
_ALLOCATIONS_PER_COLLECTION = 20_000
"""More than one plan makes, so that its short-lived objects are gone before anyone looks."""
_SMALLEST_FLOOR = {
    "id": "warm-up",
    "timezone": "UTC",
    "resources": [{"id": "scanner"}],
    "objective": {"makespan": 1},
    "procedures": [{"id": "exam", "steps": [{"id": "scan", "minutes": {"scanner": 10}}]}],
}


@cache
def warm_up() -> None:
    """Blocks until every kernel is loaded, compiling those that are not on disk yet."""
    if JIT_DISABLED:
        log.warning("NUMBA_DISABLE_JIT is set, so the solver runs as plain Python, and slowly.")
        return
    compiling, began = not _COMPLETE.exists(), time.monotonic()
    if compiling:
        log.warning("Compiling the solver for this machine. This takes about half a minute, once.")
    _run_every_kernel()
    if compiling:
        _note_complete(time.monotonic() - began)
    # What is loaded by now lives for ever. Left in, it makes each full collection a long pause.
    gc.collect()
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)


def _note_complete(seconds: float) -> None:
    try:
        _COMPLETE.touch()
    except OSError as error:
        log.warning(
            "Compiled in %.0f s, but cannot keep it in %s (%s). Set NUMBA_CACHE_DIR to a folder "
            "that can be written.",
            *(seconds, CACHE_FOLDER, error.strerror),
        )
    else:
        log.warning("Compiled in %.0f s, and kept in %s.", seconds, CACHE_FOLDER)


def _run_every_kernel() -> None:
    facility = Facility.model_validate(_SMALLEST_FLOOR)
    visits = [
        Visit(name, facility.procedures[0], "routine", 70, at, at, "due", Route({}, {}), None, {})
        for name, at in (("first", 100_000), ("second", 100_000), ("too late", 0))
    ]
    for day in (visits[:2], visits):
        solver = FloorSolver(Problem(facility, 100_000, day))
        solver.obstacles(solver.tabu(solver.repair(), Stop(iterations=1)))
    cases = {visit.id: Case(visit.id, "exam", visit.appointment) for visit in visits}
    draws = solver.sample(FloorOutlook(FloorState(facility, 100_000, cases)))
    solver.prospects(solver.repair(), draws, {})
