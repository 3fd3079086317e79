"""The routes for metrics, liveness and readiness."""

from aiohttp import web
from prometheus_client.exposition import choose_encoder

from agent.web.access.middleware import ROLE
from agent.web.access.roles import Role
from agent.web.context import SERVICE
from agent.web.errors import HttpRefusal
from agent.web.responses import Health, Readiness

routes = web.RouteTableDef()


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    """Prometheus metrics."""
    encode, content_type = choose_encoder(request.headers.get("Accept", ""))
    body = encode(request.app[SERVICE].metrics)
    return web.Response(body=body, headers={"Content-Type": content_type})


@routes.get("/healthz")
async def health(_: web.Request) -> web.Response:
    """Whether the process is alive."""
    return Health(status="ok").response()


@routes.get("/readyz")
async def readiness(request: web.Request) -> web.Response:
    """Whether events are being planned."""
    service = request.app[SERVICE]
    is_known = request[ROLE] >= Role.VIEWER  # A cause may name a broker, a path or a case.
    if why := service.waiting_for:
        raise HttpRefusal(503, "not_ready", why if is_known else "ask with a token to learn why")
    day_record = service.day_record_problem if is_known else None
    # A 503 for one failed facility would take the others out of a load balancer too.
    if failed := service.host.failed:
        causes = failed if is_known else None
        return Readiness(status="degraded", failed=causes, day_record=day_record).response()
    return Readiness(status="ready", day_record=day_record).response()
