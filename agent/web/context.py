"""How a route reaches the service."""

from aiohttp import web

from agent.service.service import Service

SERVICE = web.AppKey("service", Service)
