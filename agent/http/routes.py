"""Every route of the service."""

from agent.http import board, events, plans, previews, status

ROUTES = [*board.routes, *events.routes, *plans.routes, *previews.routes, *status.routes]
