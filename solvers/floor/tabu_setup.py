"""Setting up a tabu search: its own copy of the data, and what it may and may not move."""

import numpy as np

from solvers.floor.decoding import penalties_of
from solvers.floor.encoding import Encoding, copy_solution, copy_table
from solvers.floor.kernels.records import (
    DROPPED,
    FOREVER,
    MILLION,
    NONE,
    Array,
    ProblemData,
    Solution,
)
from solvers.floor.kernels.rng import initial_rng_state
from solvers.floor.kernels.tabu import records
from solvers.floor.kernels.tabu.records import TabuSearch
from solvers.floor.kernels.tabu.search import allocate_fixed_chains, return_to_best
from solvers.floor.search_limits import frozen_steps

_WITHOUT_WAITS_PERCENT = 50


def new_search(encoding: Encoding, incumbent: Solution, seed: int) -> TabuSearch:
    data = _restricted_data(encoding, incumbent)
    chain_states = _chain_states(data)
    order = incumbent.order[~chain_states["fixed"][incumbent.order]]
    start = incumbent._replace(order=_roughly_by_start(data, incumbent, order))
    current, trial, best = (copy_solution(start) for _ in range(3))
    current.chains["skip"] = trial.chains["skip"] = False
    search = TabuSearch(
        data=data,
        current=current,
        trial=trial,
        best=best,
        state=_initial_state(start, seed),
        trial_state=np.zeros(1, records.TRIAL_STATE),
        chain_states=chain_states,
        bounds=np.zeros(len(order) + 1, records.BOUNDS),
        dirty=np.zeros(len(data.resources), records.DIRTY_SPAN),
        touched=np.zeros(len(chain_states), np.int64),
        overdue_requirements=np.flatnonzero(data.cases["yields"][encoding.requirement_cases]),
        frozen_requirements=np.flatnonzero(data.steps["frozen"][data.requirements["step"]]),
        move_kinds=_move_kinds(data, start),
    )
    search.bounds["first_start_from"] = FOREVER
    if (data.steps["max_wait"] < FOREVER).any():
        search.state["without_waits_percent"] = _WITHOUT_WAITS_PERCENT
    allocate_fixed_chains(search)
    return_to_best(search)
    return search


def typical_cost(search: TabuSearch) -> float:
    """What it costs to wait for one step of average length."""
    data, parameters = search.data, search.data.parameters[0]
    planned = data.steps[~data.steps["started"]]
    minutes = planned["seconds"].mean() / 60
    a_minute = max(parameters[term] for term in ("flow", "lateness", "waiting", "idle", "makespan"))
    if len(data.batches):
        decay = np.log(2) * 60 / data.batches["half_life"].min()
        doses = search.current.steps["becquerels"].max() / MILLION * data.batches["cost"].max()
        a_minute = max(a_minute, parameters["tracer"] * doses * decay)
    return float(minutes * (a_minute or max(parameters["overtime"], parameters["shift"])))


def _restricted_data(encoding: Encoding, incumbent: Solution) -> ProblemData:
    data = ProblemData(*(copy_table(table) for table in encoding.data))
    steps = data.steps
    steps["frozen"] = frozen_steps(encoding, incumbent)
    overdue = data.cases["yields"][steps["case"]] & incumbent.chains["placed"][steps["chain"]]
    steps["earliest"][overdue] = incumbent.steps["start"][overdue]
    # The repair chose which published cases to drop, by their order. Raising the penalty of the
    # others stops the search from dropping one of them instead.
    stays = incumbent.chains["placed"][steps["chain"]] & (steps["published"] != NONE)
    data.cases["unscheduled_penalty"][stays[data.cases["end_step"] - 1]] += DROPPED
    return data


def _chain_states(data: ProblemData) -> Array:
    chain_states = np.zeros(len(data.chains), records.CHAIN_STATE)
    steps = data.steps
    requirements = data.requirements
    bits = np.left_shift(1, data.options["resource"] % 63)
    planned_requirements = requirements[~steps["started"][requirements["step"]]]
    ranges = np.column_stack(
        [planned_requirements["first_option"], planned_requirements["end_option"]]
    ).ravel()
    if len(ranges):
        masks = np.bitwise_or.reduceat(np.append(bits, 0), ranges)[::2]
        np.bitwise_or.at(
            chain_states["resource_mask"], steps["chain"][planned_requirements["step"]], masks
        )
    # A case is linear if each step but the first comes after just the one before it.
    arcs, first = steps["end_arc"] - steps["first_arc"], data.cases["first_step"][steps["case"]]
    linear = (arcs == 1) & (np.append(data.arcs, 0)[steps["first_arc"]] == 1)
    branching = steps["case"][~linear & (np.arange(len(steps)) != first)]
    chain_states["branches"] = np.isin(data.chains["case"], branching)
    chain_states["holding"][steps["chain"][requirements["step"][requirements["begun"]]]] = True
    chain_states["fixed"] = _fixed(data)
    chain_states["position"], chain_states["symmetry_class"] = NONE, _symmetry_classes(data)
    return chain_states


def _symmetry_classes(data: ProblemData) -> Array:
    """One-chain cases are interchangeable if only their ids differ and neither is published."""
    steps, cases = data.steps, data.cases[data.chains["case"]]
    first = steps[data.chains["first_step"]]
    whole = (cases["first_step"] == data.chains["first_step"]) & (
        cases["end_step"] == data.chains["end_step"]
    )
    alike = whole & ~cases["under_way"] & ~cases["has_pins"] & (first["published"] == NONE)
    alike &= (cases["same_patient"] == NONE) & ~cases["fills_gaps"]
    alike[steps["chain"][data.requirements["step"][data.requirements["booked"] != NONE]]] = False
    if np.count_nonzero(alike) < 2:
        return np.arange(len(alike))
    traits = [
        cases[field]
        for field in ("procedure", "release", "appointment", "unscheduled_penalty", "here")
    ]
    traits += [np.add.reduceat(steps["mbq"], data.chains["first_step"])]
    traits += [np.where(alike, NONE, np.arange(len(alike)))]
    return np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1]


def _fixed(data: ProblemData) -> Array:
    """The chains at the head of each case whose planned steps are all frozen."""
    steps = data.steps
    movable = np.cumsum(~steps["frozen"] & ~steps["started"])
    before_case = np.append(0, movable)[data.cases["first_step"][data.chains["case"]]]
    fixed: Array = data.chains["planned"] & (movable[data.chains["end_step"] - 1] == before_case)
    return fixed


def _roughly_by_start(data: ProblemData, solution: Solution, order: Array) -> Array:
    """By the start of each case, which keeps its chains in order."""
    starts = np.full(len(data.cases), FOREVER)
    cases = data.chains["case"][order]
    np.minimum.at(starts, cases, solution.chains["start"][order])
    return order[np.argsort(starts[cases], kind="stable")]


def _initial_state(start: Solution, seed: int) -> Array:
    state = np.zeros(1, records.STATE)
    state["rng"] = initial_rng_state(seed)
    state["violations"], state["unscheduled"] = (
        state["best_violations"],
        state["best_unscheduled"],
    ) = penalties_of(start)
    state["at_best"] = True
    return state


def _move_kinds(data: ProblemData, start: Solution) -> Array:
    parameters = data.parameters[0]
    waits_cost = parameters["waiting"] + parameters["idle"] > 0
    shares = {
        records.INSERT_EARLIER: 6,
        records.INSERT_LATER: 4,
        records.SWAP: 6,
        records.REASSIGN: 4,
        records.RETIME: 2,
        records.REBATCH: 2 if len(data.batches) > 1 else 0,
        records.TIGHTEN: 3 if waits_cost else 0,
        records.DROP: 0 if start.chains["placed"][start.order].all() else 1,
    }
    return np.repeat(list(shares), list(shares.values()))
