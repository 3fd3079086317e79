"""A search for days that are a plain job shop, and where only the makespan costs anything.

It sees steps, speeds and required waits, and nothing else. What it finds is only an order and a
choice of resources: the floor's own placing turns that into a schedule that keeps every rule.
"""

import numpy as np

from solvers.floor.encoding import Encoding, copy_draft
from solvers.floor.kernels.building import build, cost_of
from solvers.floor.kernels.job_shop import graph
from solvers.floor.kernels.job_shop.graph import Shop
from solvers.floor.kernels.job_shop.search import shorten
from solvers.floor.kernels.records import FOREVER, NONE, Draft, Floor, Table
from solvers.floor.kernels.rng import seeded
from solvers.floor.repair import in_case_order
from solvers.floor.restraints import frozen_steps
from solvers.stop import Stop

_OTHER_COSTS = ("flow", "lateness", "waiting", "idle")
_CHUNK = 100
_ITERATIONS_PER_STEP = 100
"""Before it returns to its best schedule."""
_FRUITLESS_ROUNDS = 50


def is_plain_shop(floor: Floor, incumbent: Draft) -> bool:
    rules, steps = floor.rules[0], floor.steps[~floor.steps["started"]]
    if not rules["makespan"] or any(rules[term] for term in _OTHER_COSTS) or len(steps) < 2:
        return False
    plain = steps["opens_block"] & (steps["end_slot"] - steps["first_slot"] == 1)
    plain &= (steps["tracer"] == NONE) & ~floor.cases["yields"][steps["case"]]
    single = floor.resources["capacity"][incumbent.slots["resource"]] == 1
    return bool(plain.all() and single.all() and incumbent.blocks["placed"][incumbent.order].all())


def shortest_day(encoding: Encoding, incumbent: Draft, stop: Stop, seed: int) -> Draft:
    """The incumbent, unless a better schedule is found."""
    floor = encoding.floor
    frozen = frozen_steps(encoding, incumbent)
    free = np.flatnonzero(~floor.steps["started"] & ~frozen)
    if not len(free):
        return incumbent
    shop = _shop(floor, incumbent, free, seed)
    _search(shop, stop)
    found = copy_draft(incumbent)
    found.steps["not_before"] = np.where(frozen, incumbent.steps["start"], 0)
    found.slots["wanted"] = incumbent.slots["resource"]
    resources = shop.options["resource"][shop.tasks["best_option"]]
    found.slots["wanted"][floor.steps["first_slot"][free]] = resources
    starts = np.zeros(len(floor.blocks), np.int64)
    starts[floor.steps["block"][free]] = shop.tasks["best_head"]
    found.order[:] = in_case_order(floor, found.order, np.zeros_like(starts), starts)
    better = build(floor, found) < cost_of(floor, incumbent)
    thawed = found.steps["start"][frozen] != incumbent.steps["start"][frozen]
    moved = (found.slots["resource"] != incumbent.slots["resource"]) & frozen[floor.slots["step"]]
    return found if better and not thawed.any() and not moved.any() else incumbent


def _search(shop: Shop, stop: Stop) -> None:
    state, fruitless = shop.state[0], 0
    while fruitless < _FRUITLESS_ROUNDS and not stop.reached(state["iteration"]):
        _queue_up(shop)
        before, end = state["best_end"], state["iteration"] + _ITERATIONS_PER_STEP * len(shop.tasks)
        while state["iteration"] < end and not stop.reached(state["iteration"]):
            shorten(shop, _CHUNK)
        fruitless = 0 if state["best_end"] < before else fruitless + 1


def _queue_up(shop: Shop) -> None:
    """Link the tasks on each resource as they are in the best schedule."""
    tasks = shop.tasks
    tasks["option"] = tasks["best_option"]
    resources = shop.options["resource"][tasks["option"]]
    order = np.lexsort((tasks["best_head"], resources))
    follows = resources[order[1:]] == resources[order[:-1]]
    tasks["previous"] = tasks["next"] = shop.queues["first"] = NONE
    tasks["previous"][order[1:][follows]] = order[:-1][follows]
    tasks["next"][order[:-1][follows]] = order[1:][follows]
    firsts = order[np.append(True, ~follows)]
    shop.queues["first"][resources[firsts]] = firsts


def _shop(floor: Floor, incumbent: Draft, free: Table, seed: int) -> Shop:
    tasks, options = _tasks(floor, incumbent, free)
    queues = np.zeros(len(floor.resources), graph.QUEUE)
    settled = ~np.isin(floor.slots["step"], free) & (incumbent.slots["resource"] != NONE)
    ends = incumbent.steps["end"][floor.slots["step"][settled]]
    np.maximum.at(queues["ready"], incumbent.slots["resource"][settled], ends)
    for r, resource in enumerate(floor.resources):
        windows = floor.windows["opens"][resource["first_window"] : resource["end_window"]]
        queues["ready"][r] = max(queues["ready"][r], windows[0] if len(windows) else FOREVER // 2)
    state = np.zeros(1, graph.STATE)
    state["random"], state["best_end"] = seeded(seed), FOREVER
    line = np.zeros(len(free) + 1, graph.PLACE)
    return Shop(state, tasks, options, queues, np.zeros(len(free), np.int64), line)


def _tasks(floor: Floor, incumbent: Draft, free: Table) -> tuple[Table, Table]:
    steps, tasks = floor.steps[free], np.zeros(len(free), graph.TASK)
    slots, numbers = floor.slots[steps["first_slot"]], np.arange(len(free))
    linked = np.append(False, steps["case"][1:] == steps["case"][:-1])
    tasks["before"] = np.where(linked, numbers - 1, NONE)
    tasks["after"] = np.where(np.append(linked[1:], False), numbers + 1, NONE)
    cases = floor.cases[steps["case"]]
    after_settled = ~linked & (free > cases["first_step"])
    ready = np.where(after_settled, incumbent.steps["end"][free - 1] + steps["min_wait"], 0)
    tasks["release"], tasks["wait"] = np.maximum(cases["release"], ready), steps["min_wait"]

    counts = slots["end_option"] - slots["first_option"]
    tasks["end_option"] = np.cumsum(counts)
    tasks["first_option"] = tasks["end_option"] - counts
    task = np.repeat(numbers, counts)
    listed = floor.options[
        np.arange(len(task)) + (slots["first_option"] - tasks["first_option"])[task]
    ]
    options = np.zeros(len(task), graph.CHOICE)
    options["resource"] = listed["resource"]
    options["seconds"] = np.where(steps["timed"][task], listed["seconds"], steps["seconds"][task])
    taken = incumbent.slots["resource"][steps["first_slot"]]
    chosen = np.flatnonzero(options["resource"] == taken[task])
    tasks["best_option"][task[chosen]], tasks["best_head"] = chosen, incumbent.steps["start"][free]
    return tasks, options
