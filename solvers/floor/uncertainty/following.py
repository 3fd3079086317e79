"""A legal schedule that follows decisions, and otherwise changes as little as it can."""

import numpy as np

from solvers.floor.decoding import penalties_of
from solvers.floor.encoding import copy_solution
from solvers.floor.kernels.building import build
from solvers.floor.kernels.records import Solution
from solvers.floor.repair import in_case_order
from solvers.floor.uncertainty.choices import Decision, requirements_of
from solvers.floor.uncertainty.futures import Futures

_HOLDING, _BOUND, _DECIDED, _OTHER = range(4)


def is_planned(futures: Futures, decision: Decision) -> bool:
    """Whether the plan does that already."""
    plan, s = futures.plan, decision.step
    start, end = plan.steps["start"][s], plan.steps["end"][s]
    if decision.resources is None:
        on_a_faster = start > futures.encoding.problem.now and end - start < decision.unless_shorter
        return bool(start >= decision.time or on_a_faster)
    resources = plan.requirements["resource"][requirements_of(futures.data, s)]
    return bool(start == decision.time and tuple(resources.tolist()) == decision.resources)


def following(futures: Futures, decisions: list[Decision]) -> Solution:
    """A decision is dropped if it would break a rule of the plan, or put off an emergency."""
    data, plan = futures.encoding.data, futures.plan
    cases, placed = data.cases[data.steps["case"]], plan.chains["placed"][data.steps["chain"]]
    cannot_wait = cases["emergency"] & ~cases["yields"] & data.steps["with_patient"] & placed
    while not all(is_planned(futures, decision) for decision in decisions):
        solution = _with_preferences(futures, decisions)
        is_worse = build(data, solution)[:2] > penalties_of(plan)
        starts = solution.steps["start"]
        is_worse |= bool(np.any(cannot_wait & (starts > plan.steps["start"])))
        late = [d for d in decisions if d.resources is not None and starts[d.step] > d.time]
        if is_worse or not np.array_equal(solution.chains["placed"], plan.chains["placed"]):
            decisions = decisions[:-1]
        elif late:
            decisions = [each for each in decisions if each is not late[-1]]
        else:
            return solution
    return plan


def _with_preferences(futures: Futures, decisions: list[Decision]) -> Solution:
    data, plan = futures.encoding.data, futures.plan
    solution, cases = copy_solution(plan), data.cases[data.chains["case"]]
    not_before, preferred = solution.steps["not_before"], solution.requirements["preferred"]
    not_before[:], preferred[:] = plan.steps["start"], plan.requirements["resource"]
    solution.steps["preferred_batch"] = plan.steps["batch"]
    solution.chains["skip"], solution.chains["minimise_waits"] = ~plan.chains["placed"], False
    solution.chains["may_reassign"] = True
    times = np.where(plan.chains["placed"], plan.chains["start"], 0)
    bound = (cases["under_way"] & data.chains["has_max_wait"]) | cases["pinned"]
    rank = np.where(bound, _BOUND, _OTHER)
    for decision in decisions:
        s, b = decision.step, data.steps["chain"][decision.step]
        if decision.resources is None:
            if not is_planned(futures, decision):
                not_before[s], times[b] = decision.time, max(times[b], decision.time)
            continue
        if decision.time < plan.steps["start"][s]:
            not_before[s : data.chains["end_step"][b]] = 0
        not_before[s] = times[b] = decision.time
        preferred[requirements_of(data, s)] = decision.resources
        solution.chains["may_reassign"][b] = False
        # A visit's later steps must not take the turn of those who are ahead of it for them.
        if s + 1 == data.chains["end_step"][b]:
            rank[b] = min(rank[b], _DECIDED)
    rank[data.steps["chain"][data.requirements["step"][data.requirements["begun"]]]] = _HOLDING
    solution.order[:] = in_case_order(data, solution.order, rank, times)
    return solution
