"""A browser signs in, and out."""

import time

from aiohttp import web
from pydantic import ValidationError

from agent.web.access.callers import COOKIE, Caller
from agent.web.access.keyring import SESSION_SECONDS, cookie_for
from agent.web.access.middleware import ACCESS_CONTROL, CALLER, not_signed_in
from agent.web.access.roles import SESSION, Role
from agent.web.access.sub_paths import sub_path_of
from agent.web.bodies import read_body
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import SessionStatus, SignIn
from schemas.parsing import parse_json
from schemas.rejection import Rejection

routes = web.RouteTableDef()


@routes.get(SESSION)
async def get_session(request: web.Request) -> web.Response:
    """The caller's role and name, and whether this service has a sign-in."""
    if not request[CALLER].role:
        raise not_signed_in(request[CALLER])
    return _session(request, request[CALLER])


@routes.post(SESSION)
async def sign_in(request: web.Request) -> web.Response:
    """Trade a token for a cookie."""
    access_control, token = request.app[ACCESS_CONTROL], await _token(request)
    if not access_control.settings.is_guarded:
        return _session(request, request[CALLER])
    if not (holder := access_control.callers.keyring.holder_of_token(token)):
        raise access_control.wrong_token(request)
    response = _session(request, Caller(holder.role, holder.name))
    response.set_cookie(
        COOKIE,
        cookie_for(token, int(time.time()) + SESSION_SECONDS[holder.role]),
        max_age=SESSION_SECONDS[holder.role],
        path=f"{sub_path_of(request)}/",
        httponly=True,
        samesite="Strict",
        # The page's own scheme counts, since a proxy may have ended TLS.
        secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
    )
    return response


@routes.delete(SESSION)
async def sign_out(request: web.Request) -> web.Response:
    """Have the browser forget its cookie."""
    response = web.Response(status=204)
    response.del_cookie(COOKIE, httponly=True, samesite="Strict")
    if sub_path := sub_path_of(request):
        # Both go, since the one at the root may date from before the public URL had a path.
        forget = f'{COOKIE}=""; HttpOnly; Max-Age=0; Path={sub_path}/; SameSite=Strict'
        response.headers.add("Set-Cookie", forget)
    return response


def _session(request: web.Request, caller: Caller) -> web.Response:
    facilities = request.app[SERVICE].host.facilities
    return SessionStatus.model_validate(
        {
            "role": caller.role.name.lower(),
            "sign_in": request.app[ACCESS_CONTROL].settings.is_guarded,
            "name": caller.name,
            "by_proxy": caller.proof == "proxy" or None,
            "facilities": list(facilities) if caller.role == Role.DISPLAY else None,
        }
    ).response()


async def _token(request: web.Request) -> str:
    """The error never quotes the body, which may hold a token."""
    try:
        return SignIn.model_validate(parse_json(await read_body(request))).token.strip()
    except (Rejection, ValidationError):
        detail = 'the body must be JSON such as {"token": "..."}'
        raise HttpRefusal(400, "bad_request", detail) from None
