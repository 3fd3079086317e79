"""The route that serves the OpenAPI document."""

import asyncio
import json
from functools import cache

from aiohttp import web

from agent.web.access.sub_paths import sub_path_of
from agent.web.specs.openapi import openapi

routes = web.RouteTableDef()


@routes.get("/openapi.json")
async def get_openapi(request: web.Request) -> web.Response:
    """The OpenAPI description of the public routes."""
    return web.json_response(text=await asyncio.to_thread(_text, sub_path_of(request)))


@cache
def _text(sub_path: str) -> str:
    return json.dumps(openapi() | ({"servers": [{"url": sub_path}]} if sub_path else {}))
