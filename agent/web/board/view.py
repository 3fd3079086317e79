"""The coordinator's board, from a floor's state. Times are seconds since 1970."""

from dataclasses import asdict
from typing import Any

from agent.core.state.model import FloorState, Outage
from agent.web.board.cases import CasePieces
from agent.web.board.facility_views import DAY, blocks_view, facility_view, hours_view
from agent.web.board.frames import Pieces, piece
from agent.web.board.gauges import batches_view, sar_view
from agent.web.board.recent_changes import RecentChanges
from agent.web.board.tickets import Tickets
from schemas.facility import Facility
from schemas.plan import Plan

_DAYS_BEFORE, _DAYS_AFTER = 2, 9
"""Around today. The timeline goes no further."""


class BoardView:
    def __init__(self, tickets: Tickets, history: RecentChanges) -> None:
        self._tickets, self._history = tickets, history
        self._made_for: tuple[Facility, int] | None = None

    def __call__(self, state: FloorState) -> Pieces:
        facility, today = state.facility, state.now // DAY
        if self._made_for != (facility, today):
            self._made_for = facility, today
            self._cases = CasePieces(facility)
            days = range(today - _DAYS_BEFORE, today + _DAYS_AFTER)
            self._standing = {
                "facility": piece(facility_view(facility)),
                "hours": piece(hours_view(facility, days)),
                "blocks": piece(blocks_view(facility, days)),
            }
        return {
            **self._standing,
            **self._cases.of(state, self._tickets.of(state.cases), self._history.last_moves),
            **self._history.pieces,
            **_plan_pieces(state.plan),
            "outages": piece([_outage(state, outage) for outage in state.outages]),
            "batches": piece(batches_view(state)),
            "sar": piece(sar_view(state)),
        }


def _plan_pieces(plan: Plan | None) -> Pieces:
    if plan is None:
        return {}
    header: dict[str, Any] = {"version": plan.version, "overtime": plan.kpis.get("overtime", 0)}
    return {
        "plan": piece(header),
        "alerts": piece([alert.model_dump() for alert in plan.alerts]),
        "unscheduled": piece([row.model_dump() for row in plan.unscheduled]),
    }


def _outage(state: FloorState, outage: Outage) -> dict[str, Any]:
    """With its id if it has one, by which alone an outage still to come can be called off."""
    names = (
        report.outage
        for report in reversed(state.outage_reports.get(outage.resource, ()))
        if report.down
        and (report.start, report.end, report.units) == (outage.start, outage.end, outage.units)
    )
    return asdict(outage) | {"id": next(names, None)}
