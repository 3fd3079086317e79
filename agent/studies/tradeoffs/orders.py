"""How much tracer to order: one more batch of each tracer that the day is short of.

The day is planned as if those batches were unlimited. Each is then cut to what the plan draws from
it, and the plan is checked against the day with exactly that order.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from agent.core.state.model import Batch
from agent.studies.tradeoffs import variants
from agent.studies.tradeoffs.delivery import Delivery
from agent.studies.tradeoffs.doses import planned_doses
from agent.studies.tradeoffs.knapsack import assign_batches
from agent.studies.tradeoffs.points import NoLegalPlan, ParetoPoint, TradeoffDay
from agent.studies.tradeoffs.probes import budget_share, probe
from schemas.plan import Tier
from solvers.floor.problem import Problem, Route
from solvers.stop import Stop

_UNLIMITED_MBQ = 1e9
"""The most that an event can announce."""
_SURCHARGE_HALF_LIVES = 6
_ROUNDS = 4


class TracerOrder(NamedTuple):
    """A batch to order, with the number of doses that it gives and their first and last time."""

    batch: Batch
    """Its `mbq` is rounded up to a whole number."""
    doses: int
    first_dose: int
    last_dose: int


class PlanWithOrders(NamedTuple):
    """A plan, and what must be ordered for it."""

    point: ParetoPoint
    orders: Sequence[TracerOrder] = ()

    @property
    def cost(self) -> float:
        """A tracer that costs nothing is still not to be wasted."""
        tracers = self.point.state.facility.tracers_by_id
        return sum(o.batch.mbq * (tracers[o.batch.tracer].cost or 1) for o in self.orders)


class Shortage:
    """Works out the orders that relieve a shortage of tracer.

    A day on which the batches at hand leave patients out.
    """

    def __init__(self, day: TradeoffDay, deliveries: Mapping[str, Delivery]) -> None:
        self._day = day
        batches = (_unlimited_batch(day, *delivery) for delivery in deliveries.items())
        self._batches = {batch.id: batch for batch in batches}
        self.with_unlimited_orders = self._day_with(list(self._batches.values()))
        """The day with unlimited orders."""

    def supply(self, tier: Tier, routes: Mapping[str, Route]) -> PlanWithOrders:
        """The smallest order that keeps the times of routes planned with unlimited orders."""
        problem, routes, orders = self.with_unlimited_orders.problem, dict(routes), []
        doses = list(planned_doses(problem, routes))
        for order in (batch for batch in problem.stock if batch.id in self._batches):
            at_hand = [batch for batch in self._day.problem.stock if batch.tracer == order.tracer]
            sources = assign_batches([d for d in doses if d.tracer == order.tracer], at_hand, order)
            for dose, batch in sources.items():
                steps, holds = routes[dose.case]
                drawn = steps[dose.step]._replace(batch=batch)
                routes[dose.case] = Route({**steps, dose.step: drawn}, holds)
            if own := [dose for dose, batch in sources.items() if batch == order.id]:
                mbq = math.ceil(sum(dose.mbq_drawn(order.calibrated_at) for dose in own))
                cut, times = replace(self._batches[order.id], mbq=mbq), [d.at for d in own]
                orders.append(TracerOrder(cut, len(own), min(times), max(times)))
        point = self._day_with([order.batch for order in orders]).point(tier, routes)
        if point is None:
            raise NoLegalPlan
        return PlanWithOrders(point, orders)

    def least(self, best: PlanWithOrders, stop: Stop, seed: int = 0) -> PlanWithOrders:
        """The smallest order that is found, starting from a known one."""
        problem = self._paying_for_orders()
        for turn in range(_ROUNDS):
            share = budget_share(stop, 1 / (_ROUNDS - turn))
            tier, found = probe(problem, best.point.schedule.routes, share, seed + turn)
            supplied = self.supply(tier, found.routes)
            best = min(best, supplied, key=lambda each: (each.point.rank, each.cost))
        return best

    def _paying_for_orders(self) -> Problem:
        """A problem in which only tracer has a cost, and ordered tracer costs far more than stock.

        Prices are by tracer and not by batch. So the ordered batches are restated as calibrated
        some half-lives earlier: the same real activity then counts twice as much for each
        half-life.
        """
        problem = variants.priced(self.with_unlimited_orders.problem, {"tracer": 1})
        facility, stock = problem.facility, []
        for batch in problem.stock:
            if batch.id in self._batches:
                half_life = facility.tracers_by_id[batch.tracer].half_life_seconds
                earlier = batch.calibrated_at - round(_SURCHARGE_HALF_LIVES * half_life)
                batch = batch._replace(
                    calibrated_at=earlier, mbq=batch.mbq * 2**_SURCHARGE_HALF_LIVES
                )
            stock.append(batch)
        tracers = tuple(variants.changed(each, cost=each.cost or 1) for each in facility.tracers)
        return replace(problem, facility=variants.changed(facility, tracers=tracers), stock=stock)

    def _day_with(self, batches: Sequence[Batch]) -> TradeoffDay:
        state = self._day.state.copy()
        state.batches |= {batch.id: batch for batch in batches}
        return TradeoffDay(state, self._day.observer)


def lacking_tracers(day: TradeoffDay, point: ParetoPoint, *reasons: str) -> set[str]:
    """The tracers of the cases that the plan leaves out for one of these reasons."""
    out = {row.case for row in point.plan.unscheduled if row.reason in reasons}
    return {
        step.dose.tracer
        for visit in day.problem.visits
        for step in visit.procedure.steps
        if visit.id in out and step.dose and step.id not in visit.started.steps
    }


def _unlimited_batch(day: TradeoffDay, tracer: str, delivery: Delivery) -> Batch:
    state, name = day.state, f"order-{tracer}"[:190]
    while name in state.batches or name in state.recalls:
        name += "+"
    return Batch(
        name,
        tracer,
        _UNLIMITED_MBQ,
        delivery.calibrated_at,
        delivery.arrives_at,
        status="expected",
        reported_at=state.now,
    )
