"""Every error is JSON: a short code in `error`, and a `detail` for a person."""

import logging
from collections.abc import Mapping

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.web.context import SERVICE
from agent.web.responses import ErrorBody

log = logging.getLogger(__name__)


class HttpRefusal(Exception):
    """Raised to answer a request with an HTTP error status and a JSON error body."""

    def __init__(
        self, status: int, error: str, detail: str, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.error = error
        self.detail = detail
        self.headers = headers or {}


def too_large(max_bytes: int) -> HttpRefusal:
    size = f"{max_bytes >> 20} MiB" if max_bytes >= 2**20 else f"{max_bytes:,} bytes"
    return HttpRefusal(413, "too_large", f"a body is at most {size}")


@web.middleware
async def json_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except HttpRefusal as refusal:
        request.app[SERVICE].host.counters.refused_request(refusal.error)
        return answer_to(refusal)
    except web.HTTPError as error:
        code = error.reason.lower().replace(" ", "_")
        detail = f"{request.method} {request.path}: {error.reason}"
        allowed = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
        return answer_to(HttpRefusal(error.status, code, detail, allowed))
    except web.HTTPException:
        raise
    except Exception:
        log.exception("%s %s failed", request.method, request.rel_url.raw_path)
        request.app[SERVICE].host.counters.refused_request("internal_error")
        detail = "Slotwise failed on this request; see its log"
        return answer_to(HttpRefusal(500, "internal_error", detail))


def answer_to(refusal: HttpRefusal) -> web.Response:
    headers = {"Retry-After": "1"} if refusal.status == 503 else {}
    body = ErrorBody(error=refusal.error, detail=refusal.detail)
    return body.response(refusal.status, {**headers, **refusal.headers})
