"""The second tier: tabu search in rounds, over each of which the temperature falls."""

import math
import time

from solvers.floor.decoding import without_preferences
from solvers.floor.encoding import Encoding
from solvers.floor.kernels.records import Solution
from solvers.floor.kernels.tabu.records import TabuSearch
from solvers.floor.kernels.tabu.search import return_to_best, run_iterations
from solvers.floor.tabu_setup import new_search, typical_cost
from solvers.stop import Stop

_CHUNK = 48
"""Iterations between two looks at the clock: about a millisecond."""
_HOT, _COLD = 0.3, 0.02
"""Temperatures, as shares of what it costs to wait for one typical step."""
_SWEEPS_FOR_FULL_TEMPERATURE = 300
"""A round with fewer sweeps than this runs at a lower temperature."""
_SWEEPS_PER_CHAIN = 100
"""Bounds the length of a round, so that a small day does not use up the whole budget."""
_MAX_STALLED_ROUNDS = 3
"""The search ends after this many rounds in a row without a new best."""
_CUTOFF_MARGIN = 0.5
"""The state's `cutoff_margin`, as a share of what it costs to wait for one typical step."""


def tabu_search(encoding: Encoding, incumbent: Solution, stop: Stop, seed: int) -> Solution:
    search = new_search(encoding, incumbent, seed)
    if not len(search.current.order):
        return incumbent
    scale, stalled = typical_cost(search), 0
    search.state["cutoff_margin"] = _CUTOFF_MARGIN * scale
    while stalled < _MAX_STALLED_ROUNDS and not stop.reached(_iterations(search)):
        before = _best_cost(search)
        _run_round(search, scale, stop)
        return_to_best(search)
        stalled = 0 if _best_cost(search) < before else stalled + 1
    if not stop.cancelled.is_set() and (search.data.steps["published"] > 0).any():
        run_iterations(search, len(search.current.order), True)  # Undo moves that gained nothing.
    return without_preferences(encoding, search.current)


def _run_round(search: TabuSearch, scale: float, stop: Stop) -> None:
    chains = len(search.current.order)
    length = _SWEEPS_PER_CHAIN * chains * chains
    if stop.iterations is not None:
        length = min(length, stop.iterations - _iterations(search))
    began, seconds, done = time.monotonic(), stop.seconds_left, 0
    search.state["temperature"] = 0
    while done < length and not stop.reached():
        chunk = min(_CHUNK, length - done)
        run_iterations(search, chunk, False)
        done += chunk
        progress = min(1.0, max(done / length, (time.monotonic() - began) / seconds))
        # A search with time for only a few sweeps could not undo many worsening moves.
        heat = min(1.0, math.sqrt(done / progress / chains / _SWEEPS_FOR_FULL_TEMPERATURE))
        search.state["temperature"] = scale * heat * _HOT * (_COLD / _HOT) ** progress


def _iterations(search: TabuSearch) -> int:
    return int(search.state["iteration"][0])


def _best_cost(search: TabuSearch) -> tuple[float, ...]:
    state = search.state[0]
    return state["best_violations"], state["best_unscheduled"], round(state["best_objective"], 3)
