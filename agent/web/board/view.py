"""The coordinator's board, from a floor's state. Times are seconds since 1970."""

from dataclasses import asdict
from typing import Any

from agent.core.state.model import FloorState, Outage
from agent.web.board.calls import CallList
from agent.web.board.cases import CasePieces, confidential_pieces
from agent.web.board.facility_views import DAY, blocks_view, facility_view
from agent.web.board.frames import Pieces, to_piece
from agent.web.board.gauges import batches_view, sar_view
from agent.web.board.recent_changes import RecentChanges
from agent.web.board.rosters import hours_view
from agent.web.board.tickets import TicketCodes
from schemas.facility import Facility
from schemas.plan import Plan

_DAYS_BEFORE, _DAYS_AFTER = 2, 9
"""Around today. The timeline goes no further."""
_FORECAST_FIELDS = {"shown_ranges", "window_risks", "overtime_risks", "idling"}


class BoardView:
    """Turns a floor's state into the pieces of JSON that the coordinator's board shows."""

    def __init__(self, tickets: TicketCodes, recent_changes: RecentChanges) -> None:
        self._tickets, self._recent_changes = tickets, recent_changes
        self._cached_for: tuple[Facility, int] | None = None
        self._calls = CallList()

    def __call__(self, state: FloorState) -> Pieces:
        return self._pieces(state, links_cases=False)

    def for_operators(self, state: FloorState) -> Pieces:
        return {**self._pieces(state, links_cases=True), **confidential_pieces(state)}

    def _pieces(self, state: FloorState, *, links_cases: bool) -> Pieces:
        facility, today = state.facility, state.now // DAY
        if self._cached_for != (facility, today):
            self._cached_for = facility, today
            self._cases = CasePieces(facility)
            days = range(today - _DAYS_BEFORE, today + _DAYS_AFTER)
            self._daily_pieces = {
                "facility": to_piece(facility_view(facility)),
                "hours": to_piece(hours_view(facility, days)),
                "blocks": to_piece(blocks_view(facility, days)),
            }
        return {
            **self._daily_pieces,
            **self._cases.of(state, self._tickets.of(state.cases), self._recent_changes.last_moves),
            **self._recent_changes.pieces,
            **_plan_pieces(state.plan),
            **self._calls.pieces(state, links_cases=links_cases),
            "outages": to_piece([_outage(state, outage) for outage in state.outages]),
            "batches": to_piece(batches_view(state)),
            "sar": to_piece(sar_view(state)),
        }


def _plan_pieces(plan: Plan | None) -> Pieces:
    if plan is None:
        return {}
    header: dict[str, Any] = {"version": plan.version, "overtime": plan.kpis.get("overtime", 0)}
    return {
        "plan": to_piece(header),
        "forecasts": plan.model_dump_json(include=_FORECAST_FIELDS),
        "alerts": to_piece([alert.model_dump() for alert in plan.alerts]),
        "unscheduled": to_piece([row.model_dump() for row in plan.unscheduled]),
    }


def _outage(state: FloorState, outage: Outage) -> dict[str, Any]:
    """Includes the outage's id, if any, which the page needs to cancel a future outage."""
    names = (
        report.outage
        for report in reversed(state.outage_reports.get(outage.resource, ()))
        if report.down
        and (report.start, report.end, report.units) == (outage.start, outage.end, outage.units)
    )
    return asdict(outage) | {"id": next(names, None)}
