"""The route that serves the OpenAPI document."""

import asyncio
import json
from functools import cache

from aiohttp import web

from agent.web.specs.openapi import openapi

routes = web.RouteTableDef()


@routes.get("/openapi.json")
async def get_openapi(_: web.Request) -> web.Response:
    """The OpenAPI description of the public routes."""
    return web.json_response(text=await asyncio.to_thread(_text))


@cache
def _text() -> str:
    return json.dumps(openapi())
