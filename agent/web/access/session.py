"""A browser signs in, and out."""

import time

from aiohttp import web
from pydantic import ValidationError

from agent.web.access.keyring import SESSION_SECONDS, cookie_for
from agent.web.access.middleware import ACCESS_CONTROL, COOKIE, ROLE, unauthorized
from agent.web.access.roles import SESSION, Role
from agent.web.bodies import read_body
from agent.web.errors import HttpRefusal
from agent.web.responses import SessionStatus, SignIn
from schemas.parsing import parse_json
from schemas.rejection import Rejection

routes = web.RouteTableDef()


@routes.get(SESSION)
async def get_session(request: web.Request) -> web.Response:
    """The caller's role, and whether this service has a sign-in."""
    if not request[ROLE]:
        raise unauthorized()
    return _session(request, request[ROLE])


@routes.post(SESSION)
async def sign_in(request: web.Request) -> web.Response:
    """Trade a token for a cookie."""
    access_control, token = request.app[ACCESS_CONTROL], await _token(request)
    if not access_control.has_tokens:
        return _session(request, request[ROLE])
    if not (role := access_control.keyring.role_of_token(token)):
        raise access_control.wrong_token(request)
    response = _session(request, role)
    response.set_cookie(
        COOKIE,
        cookie_for(token, int(time.time()) + SESSION_SECONDS[role]),
        max_age=SESSION_SECONDS[role],
        httponly=True,
        samesite="Strict",
        # The page's own scheme counts, since a proxy may have ended TLS.
        secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
    )
    return response


@routes.delete(SESSION)
async def sign_out(_: web.Request) -> web.Response:
    """Have the browser forget its cookie."""
    response = web.Response(status=204)
    response.del_cookie(COOKIE, httponly=True, samesite="Strict")
    return response


def _session(request: web.Request, role: Role) -> web.Response:
    return SessionStatus(
        role="operator" if role == Role.OPERATOR else "viewer",
        sign_in=request.app[ACCESS_CONTROL].has_tokens,
    ).response()


async def _token(request: web.Request) -> str:
    """The error never quotes the body, which may hold a token."""
    try:
        return SignIn.model_validate(parse_json(await read_body(request))).token.strip()
    except (Rejection, ValidationError):
        detail = 'the body must be JSON such as {"token": "..."}'
        raise HttpRefusal(400, "bad_request", detail) from None
