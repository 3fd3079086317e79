"""Serving under the path of a public URL, whether or not the proxy takes that path off."""

from collections.abc import Sequence
from typing import NamedTuple

from aiohttp import web

from agent.web.access.origins import PublicUrl, parse_host, parse_origin


class _Mount(NamedTuple):
    sub_path: str
    route: str


_MOUNTS = web.AppKey("mounts", dict[web.AbstractResource, _Mount])
_PUBLIC_URLS = web.AppKey("public_urls", Sequence[PublicUrl])


def add_routes(
    app: web.Application, routes: Sequence[web.AbstractRouteDef], urls: Sequence[PublicUrl]
) -> None:
    """Adds each route at the root, and again under each sub-path."""
    app[_PUBLIC_URLS], app[_MOUNTS] = urls, {}

    def add(definition: web.RouteDef, sub_path: str) -> None:
        for route in definition.register(app.router):
            assert route.resource is not None
            pattern = route.resource.canonical.removeprefix(sub_path) or "/"
            app[_MOUNTS][route.resource] = _Mount(sub_path, pattern)

    for sub_path in sorted({"", *(url.path for url in urls)}):
        for each in routes:
            assert isinstance(each, web.RouteDef)
            add(
                web.RouteDef(each.method, sub_path + each.path, each.handler, each.kwargs), sub_path
            )
        if sub_path:
            add(web.get(sub_path, _add_slash), sub_path)


def route_of(request: web.Request) -> str:
    """The pattern that the router chose, so that no spelling of a path can pass for another."""
    return _mount_of(request).route


def sub_path_of(request: web.Request) -> str:
    """What the caller's URLs have before each route, such as `/slotwise`. Empty at the root."""
    if sub_path := _mount_of(request).sub_path:
        return sub_path
    origin, host = parse_origin(request.headers.get("Origin", "")), request.headers.get("Host", "")
    for url in request.app[_PUBLIC_URLS]:
        # nginx's $host has no port.
        has_host = host == url.origin.name or parse_host(host, url.origin.scheme) == url.origin
        if origin == url.origin or (origin is None and has_host):
            return url.path
    return ""


def _mount_of(request: web.Request) -> _Mount:
    resource = request.match_info.route.resource
    return _Mount("", "") if resource is None else request.app[_MOUNTS][resource]


async def _add_slash(request: web.Request) -> web.Response:
    """The pages' URLs are relative, so without the slash they would leave the sub-path."""
    query = request.rel_url.raw_query_string
    raise web.HTTPFound(f"{sub_path_of(request)}/{'?' if query else ''}{query}")
