"""The first tier: keep the last plan's choices, insert what is new, and move what broke.

A repair builds the schedule by a few fixed strategies and keeps the best. The baseline places the
chains by rank, none before its published time, so a plan that still holds comes out unchanged.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from solvers.floor.encoding import Encoding, copy_solution
from solvers.floor.idle import chosen_waits, idle_could_take
from solvers.floor.kernels import dispatch_order
from solvers.floor.kernels.building import build
from solvers.floor.kernels.records import (
    DROPPED,
    FOREVER,
    NONE,
    UNSCHEDULED_EMERGENCY,
    UNSCHEDULED_ROUTINE,
    UNSCHEDULED_URGENT,
    Array,
    Cost,
    ProblemData,
    Solution,
    SortKeys,
)

_MAX_RETRIED_CASES = 4
"""How many cases with a violation, or left unscheduled, are tried again at a higher rank."""
_FIRST = -1
_DEADLINE_LEADS = (1, 900, 1800, 3600, 4 * 3600, FOREVER)
"""How much sooner than it must a case that would miss its deadline joins the queue, in turn."""


class Strategy(NamedTuple):
    """One way to build the schedule: an order, and some masks over the chains."""

    sort_keys: SortKeys
    may_start_earlier: Array
    """May start before their published time."""
    any_resources: Array
    """Take whichever resources are free soonest."""
    may_reassign: Array
    """Take other resources if they are displaced and that costs less."""
    as_booked: Array
    """Prefer the resources that they were booked on to their published ones."""


class BuiltSolution(NamedTuple):
    """A solution, with the strategy that built it and what it costs."""

    strategy: Strategy
    solution: Solution
    cost: Cost
    freeze_breaks: int
    """Frozen uses that changed their resource or their turn on it."""

    def beats(self, other: "BuiltSolution", by: float = 0.0) -> bool:
        """Whether it is better, by more than `by` if only the objective differs. Only a violation
        or an unscheduled emergency outweighs breaking the freeze window.
        """
        if not np.array_equal(self.solution.chains["placed"], other.solution.chains["placed"]):
            by = math.inf  # Leaving out whoever has waited longest would flatter the objective.
        return self._rank(by) < other._rank(0.0)

    def _rank(self, handicap: float) -> tuple[float, ...]:
        violations, unscheduled, objective = self.cost
        return (
            violations,
            unscheduled // UNSCHEDULED_EMERGENCY,
            self.freeze_breaks,
            unscheduled,
            objective + handicap,
        )


def repair(encoding: Encoding) -> Solution:
    return (_RepairAtEachSpeed if encoding.speed_classes else _Repair)(encoding).run().solution


def in_case_order(data: ProblemData, chains: Array, rank: Array, time: Array) -> Array:
    """The chains by rank and then by time, as far as each case's own order allows."""
    rank, time = sort_keys = SortKeys(rank.copy(), time.copy())
    dispatch_order.keep_cases_in_order(data, sort_keys)
    return chains[np.lexsort((chains, time[chains], rank[chains]))]


class _Repair:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._data = encoding, encoding.data
        steps, requirements = self._data.steps, self._data.requirements
        self._cases = self._data.chains["case"]
        self._requirement_chains = steps["chain"][requirements["step"]]
        self._frozen_requirements = np.flatnonzero(steps["frozen"][requirements["step"]])
        self._frozen = self._chains_of(steps["frozen"])
        self._freed = np.zeros(len(self._cases), np.bool_)
        self._waits_until = chosen_waits(encoding)
        self._booked = self._chains_of(requirements["step"][requirements["booked"] != NONE])

    def run(self) -> BuiltSolution:
        baseline = self._baseline()
        shifted = self._build(baseline)
        built = [shifted, *map(self._build, self._alternatives(baseline, shifted.solution))]
        best, cheapest = reduce(_better, built), min(built, key=lambda each: each.cost.objective)
        # The cheapest may have lost only by one case that a retry would place.
        starts = [best] if cheapest.cost[:2] <= best.cost[:2] else [best, cheapest]
        best = reduce(_better, map(self._retried, starts))
        return self._onto_idle_resources(self._pulled_forward(best))

    def _retried(self, best: BuiltSolution) -> BuiltSolution:
        best = self._meeting_deadlines(best)
        for case in self._cases_to_retry(best):
            for strategy in self._retry_strategies(best.strategy, case):
                best = _better(best, self._build(strategy))
        return best

    def _baseline(self) -> Strategy:
        data, chains = self._data, len(self._data.chains)
        sort_keys = SortKeys(np.zeros(chains, np.int64), np.zeros(chains, np.int64))
        overdue_requirements = np.flatnonzero(
            data.cases["yields"][self._encoding.requirement_cases]
        )
        dispatch_order.rank_chains(data, sort_keys, len(overdue_requirements) > 0)
        waiting = np.zeros(chains, np.bool_)
        dispatch_order.find_waiting(data, self._encoding.published, overdue_requirements, waiting)
        # Those who waited for an overdue patient move up, with their later steps.
        moving_up = np.isin(self._cases, self._cases[waiting])
        fills_gaps = data.cases["fills_gaps"][self._cases]
        is_new = self._chains_of(data.steps["published"] == NONE)
        anywhere = waiting | (fills_gaps & ~self._booked)
        return Strategy(sort_keys, moving_up | fills_gaps, anywhere, self._booked & is_new, is_new)

    def _alternatives(self, baseline: Strategy, shifted: Solution) -> Iterator[Strategy]:
        """The baseline shifts what is in the way. These reassign it, or fit it into the gaps."""
        cases, steps, rank = self._data.cases, self._data.steps, baseline.sort_keys.rank
        in_outage = self._chains_of(steps["in_outage"])
        may_reassign = baseline._replace(may_reassign=~self._frozen | in_outage)
        planned, published = ~steps["started"], steps["published"]
        if np.any(planned & (published != NONE) & (shifted.steps["start"] > published)):
            yield may_reassign
            # A frozen cannula need not put its scan ahead of those that were before it.
            half_frozen = (rank == dispatch_order.FROZEN) & self._chains_of(
                steps["closes_up"] & ~steps["frozen"]
            )
            if half_frozen.any():
                yield _ranked(baseline, half_frozen, _queue_rank(baseline))
        requirements = self._data.requirements
        away = (requirements["booked"] != NONE) & (
            requirements["booked"] != shifted.requirements["resource"]
        )
        if (
            returning := self._chains_of(requirements["step"][away])
            & ~self._frozen
            & self._data.chains["planned"]
        ).any():
            yield may_reassign._replace(as_booked=baseline.as_booked | returning)
        release = cases["release"][steps["case"]]
        unsettled = self._chains_of(planned & (published < release)) | in_outage
        last = np.isin(self._cases, self._cases[unsettled]) & (rank == dispatch_order.OTHER)
        if last.any():
            yield _ranked(may_reassign, last, dispatch_order.UNSETTLED)
        if not shifted.chains["placed"][shifted.order].all():
            routine = cases["unscheduled_penalty"][self._cases] < UNSCHEDULED_URGENT
            unplaced = routine & self._chains_of(planned & (published == NONE))
            yield _ranked(
                may_reassign,
                unplaced & np.isin(rank, (dispatch_order.HERE, dispatch_order.OTHER)),
                dispatch_order.UNSETTLED,
            )
        if np.any(rank == dispatch_order.PINNED) and np.any(rank < dispatch_order.PINNED):
            yield _ranked(may_reassign, rank == dispatch_order.PINNED, _FIRST)
        # Those who are under way may have enough of their maximum wait left to let one pass.
        emergency = (cases["emergency"] & ~cases["yields"])[self._cases] & self._data.chains[
            "planned"
        ]
        if emergency.any() and np.any(~emergency & (rank < dispatch_order.PINNED)):
            yield _ranked(may_reassign, emergency, _FIRST)

    def _meeting_deadlines(self, best: BuiltSolution) -> BuiltSolution:
        """Let the cases that no gap serves in time join the queue, as late as will do."""
        if not self._data.cases["fills_gaps"].any():
            return best
        cases, steps = self._data.cases[self._cases], self._data.steps
        work = np.add.reduceat(steps["seconds"] + steps["min_wait"], self._data.cases["first_step"])
        for lead in _DEADLINE_LEADS:
            results = best.solution.chains
            misses = cases["fills_gaps"] & (
                ~results["placed"] | (results["end"] > cases["finish_by"])
            )
            if not misses.any():
                break
            joining = np.isin(self._cases, self._cases[misses]) & ~cases["pinned"]
            time = cases["finish_by"] - work[self._cases] - lead
            strategy = _ranked(best.strategy, joining, _queue_rank(best.strategy), time)
            best = _better(best, self._build(strategy))
        return best

    def _cases_to_retry(self, best: BuiltSolution) -> list[int]:
        """Cases with a violation or no place, which might fit if they went earlier. Worst first."""
        results = best.solution.chains
        # Placing a routine case that was unscheduled already would only displace another.
        unscheduled = np.where(
            results["unscheduled"] == UNSCHEDULED_ROUTINE, 0, results["unscheduled"]
        )
        chains = np.flatnonzero(
            self._data.chains["planned"] & ((results["violations"] > 0) | (unscheduled >= DROPPED))
        )
        worst_first = chains[np.lexsort((-unscheduled[chains], -results["violations"][chains]))]
        return list(dict.fromkeys(self._cases[worst_first].tolist()))[:_MAX_RETRIED_CASES]

    def _retry_strategies(self, strategy: Strategy, case: int) -> Iterator[Strategy]:
        own = self._cases == case
        freed = _unbound(strategy, own)
        if self._data.cases["yields"][case]:
            yield _ranked(freed, own, dispatch_order.OTHER, time=0)
            return
        if self._data.steps["published"][self._data.steps["case"] == case].max() != NONE:
            yield _ranked(strategy, own, dispatch_order.FROZEN)  # The others go round its place.
        # It may need a resource that another patient holds, so try it behind those too.
        yield _ranked(freed, own, dispatch_order.IN_MAX_WAIT, time=0)
        if np.any(strategy.sort_keys.rank[~own] <= dispatch_order.HOLDING):
            yield _ranked(freed, own, _FIRST, time=0)

    def _pulled_forward(self, best: BuiltSolution) -> BuiltSolution:
        """Close the gaps that the plan has, if that is worth moving people."""
        if not np.any(self._data.steps["published"] != NONE):
            return best
        baseline, gain = best.strategy, self._encoding.problem.facility.min_gain
        everyone = self._build(
            baseline._replace(may_start_earlier=np.ones(len(self._cases), np.bool_))
        )
        if everyone.freeze_breaks > best.freeze_breaks:
            everyone = self._build(
                baseline._replace(may_start_earlier=baseline.may_start_earlier | ~self._frozen)
            )
        timely = self._meeting_deadlines(everyone)
        best = timely if timely.beats(best, gain) else best
        free = baseline.any_resources | ~(self._frozen | self._booked)
        anywhere = self._meeting_deadlines(
            self._build(everyone.strategy._replace(any_resources=free))
        )
        return anywhere if anywhere.beats(best, gain) else best

    def _onto_idle_resources(self, best: BuiltSolution) -> BuiltSolution:
        """Let a resource that has come free take a frozen step whose patient is waiting."""
        data, gain = self._data, self._encoding.problem.facility.min_gain
        at_once = data.parameters["now"][0] + data.parameters["longest_changeover"][0]
        for s in idle_could_take(self._encoding, best.solution)[:_MAX_RETRIED_CASES]:
            own = np.arange(len(self._cases)) == data.steps["chain"][s]
            self._freed |= own
            built = self._build(_unbound(best.strategy, own))
            start, was = built.solution.steps["start"][s], best.solution.steps["start"][s]
            if start <= at_once and start < was and built.beats(best, gain):
                best = built
            else:
                self._freed &= ~own
        return best

    def _build(self, strategy: Strategy) -> BuiltSolution:
        data, solution = self._data, copy_solution(self._encoding.published)
        solution.order[:] = in_case_order(data, solution.order, *strategy.sort_keys)
        may_start_earlier = strategy.may_start_earlier[data.steps["chain"]]
        solution.steps["not_before"] = np.where(
            may_start_earlier, self._waits_until, data.steps["published"]
        )
        solution.steps["preferred_batch"] = NONE
        any_resources = strategy.any_resources[self._requirement_chains]
        booked, published = data.requirements["booked"], data.requirements["published"]
        as_booked = strategy.as_booked[self._requirement_chains] & (booked != NONE)
        preferred = np.where(as_booked, booked, published)
        solution.requirements["preferred"] = np.where(any_resources, NONE, preferred)
        solution.chains["may_reassign"] = strategy.may_reassign & ~strategy.any_resources
        cost = build(data, solution)
        return BuiltSolution(
            strategy,
            solution,
            cost,
            dispatch_order.count_freeze_breaks(
                data, solution, self._frozen_requirements, self._freed
            ),
        )

    def _chains_of(self, steps: Array) -> Array:
        marked = np.zeros(len(self._cases), np.bool_)
        marked[self._data.steps["chain"][steps]] = True
        return marked


class _RepairAtEachSpeed:
    """Repairs under several choices of speed class, and keeps the best. See speed_classes.py."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding, self._speed_classes = encoding, encoding.speed_classes
        self._requirements = encoding.data.requirements[self._speed_classes.requirements]
        self._steps = encoding.data.steps[self._requirements["step"]]
        self._tried: dict[bytes, BuiltSolution] = {}

    def run(self) -> BuiltSolution:
        speed_classes = self._speed_classes
        baseline = speed_classes.of(
            self._requirements["pinned"],
            speed_classes.of(
                self._requirements["published"], speed_classes.of(self._requirements["booked"], 0)
            ),
        )
        best = self._repair_at(baseline)
        unsettled = self._unsettled(best.solution)
        alike = (
            np.where(unsettled, n % speed_classes.counts, baseline)
            for n in range(speed_classes.counts.max())
        )
        for built in (self._with_free_choice(unsettled, baseline), *map(self._repair_at, alike)):
            best = built if built.beats(best) else best
        return self._moved_if_worthwhile(best)

    def _unsettled(self, solution: Solution) -> Array:
        """For each requirement, whether its case is new, later than it was, or left out."""
        steps = self._encoding.data.steps
        worse = solution.steps["start"] > steps["published"]
        worse |= ~solution.chains["placed"][steps["chain"]]
        return np.isin(self._steps["case"], steps["case"][worse & ~steps["started"]])

    def _moved_if_worthwhile(self, best: BuiltSolution) -> BuiltSolution:
        """Move cases to scanners that are free sooner, then to the fastest, while that gains
        enough.
        """
        speed_classes, gain = self._speed_classes, self._encoding.problem.facility.min_gain
        movable = ~self._steps["frozen"]
        built = self._with_free_choice(movable, speed_classes.taken_in(best.solution, 0))
        best = built if built.beats(best, gain) else best
        chosen = speed_classes.taken_in(best.solution, 0)
        slower = np.flatnonzero(movable & (chosen > 0))
        starts = best.solution.steps["start"][self._requirements["step"][slower]]
        for row in slower[np.argsort(starts)]:
            chosen[row] = 0
            if not (built := self._repair_at(chosen)).beats(best, gain):
                break
            best = built
        return best

    def _with_free_choice(self, some: Array, others: Array) -> BuiltSolution:
        """Let `some` requirements take any scanner, then repair again in the classes that they
        took.
        """
        rough = self._repair_at(np.where(some, NONE, others))
        return self._repair_at(self._speed_classes.taken_in(rough.solution, others))

    def _repair_at(self, chosen: Array) -> BuiltSolution:
        if (key := chosen.tobytes()) not in self._tried:
            self._speed_classes.restrict_to(chosen)
            self._tried[key] = _Repair(self._encoding).run()
        return self._tried[key]


def _better(best: BuiltSolution, other: BuiltSolution) -> BuiltSolution:
    return other if other.beats(best) else best


def _unbound(strategy: Strategy, chains: Array) -> Strategy:
    return strategy._replace(
        may_start_earlier=strategy.may_start_earlier | chains,
        any_resources=strategy.any_resources | chains,
    )


def _queue_rank(strategy: Strategy) -> int:
    """The rank at which a chain takes its turn by time among the patients who are waiting."""
    any_here = np.any(strategy.sort_keys.rank == dispatch_order.HERE)
    return dispatch_order.HERE if any_here else dispatch_order.OTHER


def _ranked(
    strategy: Strategy, chains: Array, rank: int, time: Array | int | None = None
) -> Strategy:
    old = strategy.sort_keys
    times = old.time if time is None else np.where(chains, time, old.time)
    return strategy._replace(sort_keys=SortKeys(np.where(chains, rank, old.rank), times))
