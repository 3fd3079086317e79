"""Every route of the service, but for those of signing in."""

from agent.http import board, bookings, events, openapi, plans, previews, status

ROUTES = [
    route
    for module in (board, bookings, events, openapi, plans, previews, status)
    for route in module.routes
]
