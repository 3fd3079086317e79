"""The waiting room's screen. Anyone may see it, so it is sent codes and times and nothing else."""

import math
from typing import Any

from agent.core.state.model import Case, FloorState
from agent.web.board.frames import Pieces, to_piece
from agent.web.board.tickets import TicketCodes
from schemas.facility.visits import scan_steps

_SECONDS_AHEAD = 3 * 3600
"""How far ahead the screen lists patients who have not arrived yet."""
_ROUNDED_TO = 5 * 60
"""Expected times are rounded up, since small changes with every plan would worry people."""


class WaitingRoomView:
    """Turns a floor's state into ticket codes and expected times."""

    def __init__(self, tickets: TicketCodes) -> None:
        self._tickets = tickets

    def __call__(self, state: FloorState) -> Pieces:
        codes, starts, ranges = self._tickets.of(state.cases), _next_starts(state), _ranges(state)
        unscheduled = {row.case for row in state.plan.unscheduled} if state.plan else set()
        rows: list[dict[str, Any]] = []
        for case in state.cases.values():
            here, start = case.arrived_at is not None, starts.get(case.id)
            row: dict[str, Any] = {"code": codes[case.id], "expected": None}
            if case.status != "booked":
                continue
            if case.id in ranges:
                rows.append(row | ranges[case.id])
            elif start is not None and (here or start <= state.now + _SECONDS_AHEAD):
                rows.append(row | {"expected": start + -start % _ROUNDED_TO})
            elif here and (not case.runs or (case.id in unscheduled and _scans_left(state, case))):
                rows.append(row)
        rows.sort(key=lambda row: (row["expected"] or math.inf, row["code"]))
        return {"timezone": to_piece(state.facility.timezone), "tickets": to_piece(rows)}


def _ranges(state: FloorState) -> dict[str, dict[str, int]]:
    return {
        row.case: {"expected": int(row.earliest.timestamp()), "latest": int(row.latest.timestamp())}
        for row in (state.plan.shown_ranges if state.plan else ())
    }


def _next_starts(state: FloorState) -> dict[str, int]:
    """A case's first step or, once it has begun, the scan whose range the search will bring."""
    starts: dict[str, int] = {}
    if state.plan is None:
        return starts
    foreseen = {(row.case, row.step) for row in state.plan.forecasts}
    for row in state.plan.steps:
        case = state.cases.get(row.case)
        if case is None or row.status != "planned":
            continue
        if not case.runs or (
            (row.case, row.step) in foreseen and row.step in _scans_left(state, case)
        ):
            start = int(row.start.timestamp())
            starts[row.case] = min(start, starts.get(row.case, start))
    return starts


def _scans_left(state: FloorState, case: Case) -> list[str]:
    facility = state.facility
    scans = scan_steps(facility.procedures_by_id[case.procedure], facility.resources)
    return [scan for scan in scans if scan not in case.runs]
