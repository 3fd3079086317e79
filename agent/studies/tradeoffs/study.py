"""The three questions about a day: its front, its order of tracer, and a front with orders."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agent.studies.tradeoffs.delivery import Delivery
from agent.studies.tradeoffs.front import find_front
from agent.studies.tradeoffs.orders import PlanWithOrders, Shortage, lacking_tracers
from agent.studies.tradeoffs.points import ParetoArchive, ParetoPoint, TradeoffDay
from agent.studies.tradeoffs.probes import best_plan, budget_share
from schemas.facility import Term
from solvers.stop import Stop

_AT_HAND_SHARE, _BALANCED_SHARE, _FRONT_SHARE = 0.2, 0.3, 0.9
"""Of the budget that is left. After a front, its orders have still to be worked out."""


class ParetoFront(NamedTuple):
    """The points of a Pareto front that are shown, each with its tracer orders."""

    terms: Sequence[Term]
    points: Sequence[PlanWithOrders]
    """In order of the first term."""
    found: int
    """How many there were before they were thinned out."""

    @property
    def balanced(self) -> int:
        """The place of the point that is best by the facility's own objective."""
        return self.best_in("objective")

    def best_in(self, term: str) -> int:
        return min(range(len(self.points)), key=lambda i: self.points[i].point.totals[term])


class TracerNeeds(NamedTuple):
    """What to order: the smallest order found, and the order for the best plan."""

    least: PlanWithOrders
    balanced: PlanWithOrders
    """For the plan that is best by the facility's own objective."""


def front_of(
    day: TradeoffDay,
    terms: Sequence[Term],
    stop: Stop,
    most: int,
    deliveries: Mapping[str, Delivery] | None = None,
) -> ParetoFront:
    """With `deliveries`, each point orders the tracer that the day is short of."""
    shortage = None if deliveries is None else _shortage(day, deliveries, stop)[1]
    rest = stop if deliveries is None else budget_share(stop, _FRONT_SHARE)
    archive = find_front(shortage.with_unlimited_orders if shortage else day, terms, rest)
    points = [PlanWithOrders(point) for point in archive.spread(most)]
    if shortage is None:
        return ParetoFront(terms, points, len(archive.points))
    # Drawing first on the batches at hand can change `tracer`, and so which points are beaten.
    supplied = [shortage.supply(p.plan.solver, p.schedule.routes) for p, _ in points]
    by_point = {id(each.point): each for each in supplied}
    non_dominated = [
        by_point[id(p)] for p in ParetoArchive(terms, (each.point for each in supplied)).points
    ]
    return ParetoFront(
        terms, non_dominated, len(archive.points) - len(supplied) + len(non_dominated)
    )


def needs_of(day: TradeoffDay, deliveries: Mapping[str, Delivery], stop: Stop) -> TracerNeeds:
    at_hand, shortage = _shortage(day, deliveries, stop)
    if shortage is not None:
        relieved = best_plan(shortage.with_unlimited_orders, budget_share(stop, _BALANCED_SHARE))
        if relieved.rank < at_hand.rank:
            balanced = shortage.supply(relieved.plan.solver, relieved.schedule.routes)
            return TracerNeeds(shortage.least(balanced, stop), balanced)
    return TracerNeeds(PlanWithOrders(at_hand), PlanWithOrders(at_hand))


def _shortage(
    day: TradeoffDay, deliveries: Mapping[str, Delivery], stop: Stop
) -> tuple[ParetoPoint, Shortage | None]:
    """The best plan with the batches at hand, and what it lacks."""
    stocked = {batch.tracer for batch in day.problem.stock}.intersection(deliveries)
    at_hand = best_plan(day, budget_share(stop, _AT_HAND_SHARE if stocked else 0))
    # Patients who wait for a late batch can leave no slot for others.
    lacking = lacking_tracers(day, at_hand, "no_tracer", "no_slot")
    short = {tracer: deliveries[tracer] for tracer in sorted(lacking)}
    return at_hand, Shortage(day, short) if short else None
