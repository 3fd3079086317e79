"""The second tier: tabu search in rounds that each cool down."""

import math
import time

from solvers.floor.encoding import Encoding
from solvers.floor.kernels.records import Draft
from solvers.floor.kernels.tabu.records import Search
from solvers.floor.kernels.tabu.search import return_to_best, walk_on
from solvers.floor.reading import without_wishes
from solvers.floor.tabu_setup import new_search, typical_cost
from solvers.stop import Stop

_CHUNK = 48
"""Iterations between two looks at the clock: about a millisecond."""
_HOT, _COLD = 0.3, 0.02
"""Temperatures, as shares of what it costs to wait for one typical step."""
_SWEEPS_TO_AFFORD_HEAT = 300
_SWEEPS_PER_BLOCK = 100
"""Bounds the length of a round, so that a small day does not use up the whole budget."""
_FRUITLESS_ROUNDS = 3
_LEEWAY = 0.5


def tabu_search(encoding: Encoding, incumbent: Draft, stop: Stop, seed: int) -> Draft:
    search = new_search(encoding, incumbent, seed)
    if not len(search.current.order):
        return incumbent
    scale, fruitless = typical_cost(search), 0
    search.walk["leeway"] = _LEEWAY * scale
    while fruitless < _FRUITLESS_ROUNDS and not stop.reached(_iterations(search)):
        before = _best_cost(search)
        _cool_down(search, scale, stop)
        return_to_best(search)
        fruitless = 0 if _best_cost(search) < before else fruitless + 1
    if not stop.cancelled.is_set() and (search.floor.steps["published"] > 0).any():
        walk_on(search, len(search.current.order), True)
    return without_wishes(encoding, search.current)


def _cool_down(search: Search, scale: float, stop: Stop) -> None:
    blocks = len(search.current.order)
    length = _SWEEPS_PER_BLOCK * blocks * blocks
    if stop.iterations is not None:
        length = min(length, stop.iterations - _iterations(search))
    began, seconds, done = time.monotonic(), stop.seconds_left, 0
    search.walk["temperature"] = 0
    while done < length and not stop.reached():
        chunk = min(_CHUNK, length - done)
        walk_on(search, chunk, False)
        done += chunk
        progress = min(1.0, max(done / length, (time.monotonic() - began) / seconds))
        # A search that has time for only a few sweeps could not recover from heat.
        heat = min(1.0, math.sqrt(done / progress / blocks / _SWEEPS_TO_AFFORD_HEAT))
        search.walk["temperature"] = scale * heat * _HOT * (_COLD / _HOT) ** progress


def _iterations(search: Search) -> int:
    return int(search.walk["iteration"][0])


def _best_cost(search: Search) -> tuple[float, ...]:
    harm, out, objective = search.walk[["best_harm", "best_out", "best_objective"]][0]
    return harm, out, round(objective, 3)
