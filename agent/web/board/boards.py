"""The boards of all the facilities that a service has."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from agent.service.latest_plans import LatestPlans
from agent.service.service import Service
from agent.web.board.recent_changes import RecentChanges
from agent.web.board.tickets import Tickets
from agent.web.board.view import BoardView
from agent.web.board.view_stream import Feed
from agent.web.board.waiting_room import WaitingRoomView


class Board:
    def __init__(self, service: Service, facility: str) -> None:
        tickets = Tickets(facility)
        self.history = RecentChanges()
        self.floor = Feed(service, facility, BoardView(tickets, self.history))
        self.waiting_room = Feed(service, facility, WaitingRoomView(tickets))


@asynccontextmanager
async def open_boards(service: Service) -> AsyncIterator[dict[str, Board]]:
    """Changes are noted from now on, so that a page which opens later has some to show."""
    boards = {facility: Board(service, facility) for facility in service.host.facilities}
    tasks = [
        asyncio.create_task(_note_changes(service.host.plans, facility, board.history))
        for facility, board in boards.items()
    ]
    try:
        yield boards
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def _note_changes(plans: LatestPlans, facility: str, history: RecentChanges) -> None:
    version = -1
    while plan := await plans.newer_than(facility, version):
        version = plan.version
        history.note(plan)
