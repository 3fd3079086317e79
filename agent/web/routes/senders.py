"""Over HTTP, an event's `sent_by` comes from the sign-in and never from the body."""

from collections.abc import Sequence
from typing import Any

from aiohttp import web

from agent.service.intake import IntakeResult
from agent.web.access.middleware import CALLER
from agent.web.context import SERVICE


async def submit_as_caller(
    request: web.Request, items: Sequence[Any], origin: str
) -> list[IntakeResult]:
    """The one way in for a route's events. Raises `ServiceError` if they may not be durable."""
    return await request.app[SERVICE].intake.submit(sent_by(request[CALLER].name, items), origin)


def sent_by(name: str | None, items: Sequence[Any]) -> list[Any]:
    """It comes before validation, so that a malformed claim is neither refused nor kept."""
    return [_with_sender(name, item) if isinstance(item, dict) else item for item in items]


def _with_sender(name: str | None, item: dict[str, Any]) -> dict[str, Any]:
    if name is not None:
        return item | {"sent_by": name}
    return {k: v for k, v in item.items() if k != "sent_by"} if "sent_by" in item else item
