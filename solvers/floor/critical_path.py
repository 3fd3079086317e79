"""A search for days that are a flexible job shop, and where only the makespan costs anything.

It sees only steps, their lengths on each resource, and minimum waits. It finds an order and a
choice of resources, which `build` then turns into a schedule that keeps every rule.
"""

import numpy as np

from solvers.floor.encoding import Encoding, copy_solution
from solvers.floor.kernels.building import build, cost_of
from solvers.floor.kernels.job_shop import graph
from solvers.floor.kernels.job_shop.graph import JobShop
from solvers.floor.kernels.job_shop.search import reduce_makespan
from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData, Solution
from solvers.floor.kernels.rng import initial_rng_state
from solvers.floor.repair import in_case_order
from solvers.floor.search_limits import frozen_steps
from solvers.stop import Stop

_OTHER_COSTS = ("flow", "lateness", "waiting", "idle", "long_wait")
_CHUNK = 100
_ITERATIONS_PER_STEP = 100
"""The length of a round, after which the search returns to its best schedule."""
_MAX_STALLED_ROUNDS = 50


def is_job_shop(data: ProblemData, incumbent: Solution) -> bool:
    """Whether the makespan is the main cost, and each step is a chain on one unary resource."""
    parameters, steps = data.parameters[0], data.steps[~data.steps["started"]]
    if (
        not parameters["makespan"]
        or any(parameters[term] for term in _OTHER_COSTS)
        or len(steps) < 2
    ):
        return False
    plain = steps["opens_chain"] & (steps["end_requirement"] - steps["first_requirement"] == 1)
    plain &= (steps["tracer"] == NONE) & ~data.cases["yields"][steps["case"]]
    single = data.resources["capacity"][incumbent.requirements["resource"]] == 1
    return bool(plain.all() and single.all() and incumbent.chains["placed"][incumbent.order].all())


def critical_path_search(
    encoding: Encoding, incumbent: Solution, stop: Stop, seed: int
) -> Solution:
    """The incumbent, unless a better schedule is found."""
    data = encoding.data
    frozen = frozen_steps(encoding, incumbent)
    free = np.flatnonzero(~data.steps["started"] & ~frozen)
    if not len(free):
        return incumbent
    shop = _shop(data, incumbent, free, seed)
    _search(shop, stop)
    found = copy_solution(incumbent)
    found.steps["not_before"] = np.where(frozen, incumbent.steps["start"], 0)
    found.requirements["preferred"] = incumbent.requirements["resource"]
    resources = shop.options["resource"][shop.operations["best_option"]]
    found.requirements["preferred"][data.steps["first_requirement"][free]] = resources
    starts = np.zeros(len(data.chains), np.int64)
    starts[data.steps["chain"][free]] = shop.operations["best_head"]
    found.order[:] = in_case_order(data, found.order, np.zeros_like(starts), starts)
    better = build(data, found) < cost_of(data, incumbent)
    retimed = found.steps["start"][frozen] != incumbent.steps["start"][frozen]
    moved = found.requirements["resource"] != incumbent.requirements["resource"]
    moved &= frozen[data.requirements["step"]]
    return found if better and not retimed.any() and not moved.any() else incumbent


def _search(shop: JobShop, stop: Stop) -> None:
    state, stalled = shop.state[0], 0
    while stalled < _MAX_STALLED_ROUNDS and not stop.reached(state["iteration"]):
        _link_best_sequences(shop)
        before = state["best_makespan"]
        end = state["iteration"] + _ITERATIONS_PER_STEP * len(shop.operations)
        while state["iteration"] < end and not stop.reached(state["iteration"]):
            reduce_makespan(shop, _CHUNK)
        stalled = 0 if state["best_makespan"] < before else stalled + 1


def _link_best_sequences(shop: JobShop) -> None:
    """Link the operations on each resource as they are in the best schedule."""
    operations = shop.operations
    operations["option"] = operations["best_option"]
    resources = shop.options["resource"][operations["option"]]
    order = np.lexsort((operations["best_head"], resources))
    follows = resources[order[1:]] == resources[order[:-1]]
    operations["machine_previous"] = operations["machine_next"] = shop.machines["first"] = NONE
    operations["machine_previous"][order[1:][follows]] = order[:-1][follows]
    operations["machine_next"][order[:-1][follows]] = order[1:][follows]
    firsts = order[np.append(True, ~follows)]
    shop.machines["first"][resources[firsts]] = firsts


def _shop(data: ProblemData, incumbent: Solution, free: Array, seed: int) -> JobShop:
    operations, options = _operations(data, incumbent, free)
    machines = np.zeros(len(data.resources), graph.MACHINE)
    settled = ~np.isin(data.requirements["step"], free) & (
        incumbent.requirements["resource"] != NONE
    )
    ends = incumbent.steps["end"][data.requirements["step"][settled]]
    np.maximum.at(machines["ready"], incumbent.requirements["resource"][settled], ends)
    for r, resource in enumerate(data.resources):
        windows = data.windows["opens"][resource["first_window"] : resource["end_window"]]
        machines["ready"][r] = max(
            machines["ready"][r], windows[0] if len(windows) else FOREVER // 2
        )
    state = np.zeros(1, graph.STATE)
    state["rng"], state["best_makespan"] = initial_rng_state(seed), FOREVER
    sequence = np.zeros(len(free) + 1, graph.SEQUENCE_ENTRY)
    return JobShop(state, operations, options, machines, np.zeros(len(free), np.int64), sequence)


def _operations(data: ProblemData, incumbent: Solution, free: Array) -> tuple[Array, Array]:
    steps, operations = data.steps[free], np.zeros(len(free), graph.OPERATION)
    requirements, numbers = data.requirements[steps["first_requirement"]], np.arange(len(free))
    linked = np.append(False, steps["case"][1:] == steps["case"][:-1])
    operations["job_previous"] = np.where(linked, numbers - 1, NONE)
    operations["job_next"] = np.where(np.append(linked[1:], False), numbers + 1, NONE)
    cases = data.cases[steps["case"]]
    after_settled = ~linked & (free > cases["first_step"])
    ready = np.where(after_settled, incumbent.steps["end"][free - 1] + steps["min_wait"], 0)
    operations["release"] = np.maximum(cases["release"], ready)
    operations["wait"] = steps["min_wait"]

    counts = requirements["end_option"] - requirements["first_option"]
    operations["end_option"] = np.cumsum(counts)
    operations["first_option"] = operations["end_option"] - counts
    operation = np.repeat(numbers, counts)
    offsets = requirements["first_option"] - operations["first_option"]
    listed = data.options[np.arange(len(operation)) + offsets[operation]]
    options = np.zeros(len(operation), graph.OPTION)
    options["resource"] = listed["resource"]
    options["seconds"] = np.where(
        steps["length_by_resource"][operation], listed["seconds"], steps["seconds"][operation]
    )
    taken = incumbent.requirements["resource"][steps["first_requirement"]]
    chosen = np.flatnonzero(options["resource"] == taken[operation])
    operations["best_option"][operation[chosen]] = chosen
    operations["best_head"] = incumbent.steps["start"][free]
    return operations, options
