"""The boards of all the facilities that a service has."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from agent.service.latest_plans import LatestPlans
from agent.service.service import Service
from agent.web.board.recent_changes import RecentChanges
from agent.web.board.tickets import TicketCodes
from agent.web.board.view import BoardView
from agent.web.board.view_stream import ViewStream
from agent.web.board.waiting_room import WaitingRoomView


class FacilityBoard:
    """The streams of one facility: the board, for viewers and operators, and the waiting room."""

    def __init__(self, service: Service, facility: str) -> None:
        tickets = TicketCodes(facility)
        self.recent_changes = RecentChanges()
        view = BoardView(tickets, self.recent_changes)
        self.floor = ViewStream(service, facility, view)
        self.operators_floor = ViewStream(service, facility, view.for_operators)
        self.waiting_room = ViewStream(service, facility, WaitingRoomView(tickets))


@asynccontextmanager
async def open_boards(service: Service) -> AsyncIterator[dict[str, FacilityBoard]]:
    """Changes are noted from now on, so that a page which opens later has some to show."""
    boards = {facility: FacilityBoard(service, facility) for facility in service.host.facilities}
    tasks = [
        asyncio.create_task(_record_changes(service.host.plans, facility, board.recent_changes))
        for facility, board in boards.items()
    ]
    try:
        yield boards
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def _record_changes(plans: LatestPlans, facility: str, recent_changes: RecentChanges) -> None:
    version = -1
    while plan := await plans.newer_than(facility, version):
        version = plan.version
        recent_changes.record(plan)
