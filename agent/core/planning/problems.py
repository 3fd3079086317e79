"""The live state as a problem for the floor solver."""

from collections.abc import Iterator, Mapping, Sequence

from agent.core.planning.idling import waits_until
from agent.core.planning.visits import visits_of
from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.reservations import reservations_of
from agent.core.state.tracer import calibrated_mbq_left
from schemas.plan import Idling
from solvers.floor.problem import FOREVER, Downtime, Problem, Route, Stock

# While another batch is on the shelf, no dose that is due this soon counts on a late one. A start
# that names no batch is booked to the planned one, which had better be in the building.
LATE_BATCH_SECONDS = 600


def build_problem(
    state: FloorState,
    published: Mapping[str, Route],
    idling: Sequence[Idling] = (),
    overruns: Overruns | None = None,
) -> tuple[Problem, list[Case]]:
    """The problem, and the cases that are left out of it because the patient has not come."""
    overruns = overruns or Overruns(state)
    visits, not_arrived = visits_of(state, published, waits_until(idling), overruns)
    downtime, stock = list(_downtime(state)), list(_stock(state))
    reservations = reservations_of(state, overruns)
    return Problem(state.facility, state.now, visits, downtime, stock, reservations), not_arrived


def _downtime(state: FloorState) -> Iterator[Downtime]:
    for outage in state.outages:
        end = FOREVER if outage.end is None else outage.end
        if end > max(state.now, outage.start):
            capacity = state.facility.resources_by_id[outage.resource].capacity
            yield Downtime(outage.resource, outage.start, end, outage.units or capacity)


def _stock(state: FloorState) -> Iterator[Stock]:
    left = calibrated_mbq_left(state) if state.batches else {}
    usable = [
        batch
        for batch in state.batches.values()
        if batch.status != "recalled"
        and (batch.expires_at or FOREVER) >= state.now
        and left[batch.id] > 0
    ]
    on_the_shelf = {batch.tracer for batch in usable if batch.status == "delivered"}
    for batch in usable:
        arrives_at, expires_at = batch.arrives_at, batch.expires_at or FOREVER
        if batch.status == "expected" and arrives_at < state.now:
            arrives_at = state.now + (LATE_BATCH_SECONDS if batch.tracer in on_the_shelf else 0)
        yield Stock(
            batch.id, batch.tracer, left[batch.id], batch.calibrated_at, arrives_at, expires_at
        )
