"""Every route of the service."""

from agent.http import events, plans, status

ROUTES = [*events.routes, *plans.routes, *status.routes]
