"""Every error is JSON: a short code in `error`, and a `detail` for a person."""

import logging

from aiohttp import web
from aiohttp.typedefs import Handler

log = logging.getLogger(__name__)


class Refusal(Exception):
    def __init__(self, status: int, error: str, detail: str) -> None:
        super().__init__(detail)
        self.status = status
        self.error = error
        self.detail = detail


@web.middleware
async def json_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        return _answer(refusal.status, refusal.error, refusal.detail)
    except web.HTTPError as error:
        code = error.reason.lower().replace(" ", "_")
        response = _answer(error.status, code, f"{request.method} {request.path}: {error.reason}")
        if "Allow" in error.headers:
            response.headers["Allow"] = error.headers["Allow"]
        return response
    except web.HTTPException:
        raise
    except Exception:
        log.exception("%s %s failed", request.method, request.path)
        return _answer(500, "internal_error", "Slotwise failed on this request; see its log")


def _answer(status: int, error: str, detail: str) -> web.Response:
    headers = {"Retry-After": "1"} if status == 503 else None
    return web.json_response({"error": error, "detail": detail}, status=status, headers=headers)
