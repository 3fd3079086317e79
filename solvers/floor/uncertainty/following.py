"""A legal schedule that follows decisions, and otherwise changes as little as it can."""

from collections.abc import Iterator

import numpy as np

from solvers.floor.decoding import penalties_of
from solvers.floor.encoding import copy_solution
from solvers.floor.kernels.building import build
from solvers.floor.kernels.records import NONE, Solution
from solvers.floor.repair import in_case_order
from solvers.floor.uncertainty.choices import Decision, requirements_of
from solvers.floor.uncertainty.futures import Futures

_HOLDING, _DECIDED, _BOUND, _OTHER = range(4)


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
    while not all(is_planned(futures, decision) for decision in decisions):
        dropped = None
        for solution in _candidates(futures, decisions):
            if _is_worse(futures, solution):
                continue
            if not (missed := [d for d in decisions if _misses(futures, solution, d)]):
                return solution
            dropped = missed[-1]
        decisions = [each for each in decisions if each is not (dropped or decisions[-1])]
    return futures.plan


def _misses(futures: Futures, solution: Solution, decision: Decision) -> bool:
    """Whether the step starts later than was decided, or in another zone."""
    if decision.resources is None:
        return False
    data, s = futures.data, decision.step
    zones, taken = (
        data.resources["zone"],
        solution.requirements["resource"][requirements_of(data, s)],
    )
    is_elsewhere = np.any(zones[taken] != zones[list(decision.resources)])
    return bool(is_elsewhere or solution.steps["start"][s] > decision.time)


def _is_worse(futures: Futures, solution: Solution) -> bool:
    """Builds the solution."""
    data, plan = futures.encoding.data, futures.plan
    cases, placed = data.cases[data.steps["case"]], plan.chains["placed"][data.steps["chain"]]
    cannot_wait = cases["emergency"] & ~cases["yields"] & data.steps["with_patient"] & placed
    return (
        build(data, solution)[:2] > penalties_of(plan)
        or bool(np.any(cannot_wait & (solution.steps["start"] > plan.steps["start"])))
        or not np.array_equal(solution.chains["placed"], plan.chains["placed"])
    )


def _candidates(futures: Futures, decisions: list[Decision]) -> Iterator[Solution]:
    yield _with_preferences(futures, decisions)
    # A chain is placed whole and at its earliest, which leaves no room between its steps for
    # another patient's. A rollout lets the patients who are under way take turns.
    data, played = futures.encoding.data, futures.with_planned_lengths()
    solution, steps = _with_preferences(futures, decisions), data.steps
    starting = [decision.step for decision in decisions if decision.resources is not None]
    begins = np.isin(steps["chain"], steps["chain"][starting])
    timed = futures.played_steps() & (begins | data.cases["under_way"][steps["case"]])
    solution.steps["not_before"][timed] = played.steps["start"][timed]
    requirements = timed[data.requirements["step"]]
    solution.requirements["preferred"][requirements] = played.requirements["resource"][requirements]
    solution.chains["may_reassign"][steps["chain"][timed]] = False
    yield solution


def _with_preferences(futures: Futures, decisions: list[Decision]) -> Solution:
    data, plan = futures.encoding.data, futures.plan
    solution, cases = copy_solution(plan), data.cases[data.chains["case"]]
    not_before, preferred = solution.steps["not_before"], solution.requirements["preferred"]
    not_before[:], preferred[:] = plan.steps["start"], plan.requirements["resource"]
    # A step that the repair has pushed back need not stay there, once the order has changed.
    published = data.steps["published"]
    np.minimum(not_before, published, out=not_before, where=published != NONE)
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
