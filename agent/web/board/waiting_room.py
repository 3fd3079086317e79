"""The waiting room's screen. Anyone may see it, so it is sent codes and times and nothing else."""

import math
from typing import Any

from agent.core.state.model import FloorState
from agent.web.board.frames import Pieces, to_piece
from agent.web.board.tickets import TicketCodes

_SECONDS_AHEAD = 3 * 3600
"""How far ahead the screen lists patients who have not arrived yet."""
_ROUNDED_TO = 5 * 60
"""Expected times are rounded up, since small changes with every plan would worry people."""


class WaitingRoomView:
    """Turns a floor's state into ticket codes and expected times."""

    def __init__(self, tickets: TicketCodes) -> None:
        self._tickets = tickets

    def __call__(self, state: FloorState) -> Pieces:
        codes, starts, ranges = self._tickets.of(state.cases), _first_starts(state), _ranges(state)
        rows: list[dict[str, Any]] = []
        for case in state.cases.values():
            here, start = case.arrived_at is not None, starts.get(case.id)
            row: dict[str, Any] = {"code": codes[case.id], "expected": None}
            if case.status != "booked":
                continue
            if case.id in ranges:
                rows.append(row | ranges[case.id])
            elif case.runs:
                continue
            elif start is not None and (here or start <= state.now + _SECONDS_AHEAD):
                rows.append(row | {"expected": start + -start % _ROUNDED_TO})
            elif here:
                rows.append(row)
        rows.sort(key=lambda row: (row["expected"] or math.inf, row["code"]))
        return {"timezone": to_piece(state.facility.timezone), "tickets": to_piece(rows)}


def _ranges(state: FloorState) -> dict[str, dict[str, int]]:
    return {
        row.case: {"expected": int(row.earliest.timestamp()), "latest": int(row.latest.timestamp())}
        for row in (state.plan.shown_ranges if state.plan else ())
    }


def _first_starts(state: FloorState) -> dict[str, int]:
    starts: dict[str, int] = {}
    for row in state.plan.steps if state.plan else ():
        if row.status == "planned":
            start = int(row.start.timestamp())
            starts[row.case] = min(start, starts.get(row.case, start))
    return starts
