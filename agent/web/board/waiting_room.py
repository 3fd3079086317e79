"""The waiting room's screen. Anyone may see it, so it is sent codes and times and nothing else."""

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
        codes, starts = self._tickets.of(state.cases), _first_starts(state)
        timed, untimed = [], []
        for case in state.cases.values():
            if case.status != "booked" or case.runs:
                continue
            here, start = case.arrived_at is not None, starts.get(case.id)
            if start is not None and (here or start <= state.now + _SECONDS_AHEAD):
                timed.append((-(-start // _ROUNDED_TO) * _ROUNDED_TO, codes[case.id]))
            elif here:
                untimed.append((None, codes[case.id]))
        rows = [{"code": code, "expected": at} for at, code in (*sorted(timed), *untimed)]
        return {"timezone": to_piece(state.facility.timezone), "tickets": to_piece(rows)}


def _first_starts(state: FloorState) -> dict[str, int]:
    starts: dict[str, int] = {}
    for row in state.plan.steps if state.plan else ():
        if row.status == "planned":
            start = int(row.start.timestamp())
            starts[row.case] = min(start, starts.get(row.case, start))
    return starts
