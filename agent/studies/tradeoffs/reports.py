"""Fronts and orders as JSON. docs/tradeoffs.md describes the fields."""

import json
from typing import Any

from agent.core.planning.problems import build_problem
from agent.core.state.model import Batch, FloorState
from agent.studies.tradeoffs.doses import drawn_by_batch
from agent.studies.tradeoffs.orders import PlanWithOrders
from agent.studies.tradeoffs.points import DECIMALS, ParetoPoint
from agent.studies.tradeoffs.study import ParetoFront, TracerNeeds
from schemas.timestamps import to_moment


def draws(point: ParetoPoint) -> dict[str, float]:
    """The calibrated MBq that the planned doses take, by batch."""
    return drawn_by_batch(build_problem(point.state, {})[0], point.schedule.routes)


def front_json(front: ParetoFront) -> str:
    points = [{"point": n, **_supplied(each)} for n, each in enumerate(front.points, 1)]
    about = {"terms": front.terms, "found": front.found, "balanced": front.balanced + 1}
    return _document(front.points[0].point.state, about | {"points": points})


def needs_json(needs: TracerNeeds) -> str:
    answers = {name: _supplied(each) for name, each in needs._asdict().items()}
    return _document(needs.least.point.state, answers)


def _document(state: FloorState, body: dict[str, Any]) -> str:
    header = {"schema": 1, "facility": state.facility.id, "time": _time(state, state.now)}
    return json.dumps(header | body, ensure_ascii=False, separators=(",", ":"))


def _supplied(supplied: PlanWithOrders) -> dict[str, Any]:
    point, state = supplied.point, supplied.point.state
    orders = [
        _activity(state, order.batch, order.batch.mbq)
        | {
            "arrives_at": _time(state, order.batch.arrives_at),
            "doses": order.doses,
            "first_dose": _time(state, order.first_dose),
            "last_dose": _time(state, order.last_dose),
        }
        for order in supplied.orders
    ]
    return {
        "totals": point.totals,
        "orders": orders,
        "draws": [_activity(state, state.batches[b], mbq) for b, mbq in draws(point).items()],
        "plan": json.loads(point.plan.to_json()),
    }


def _activity(state: FloorState, batch: Batch, mbq: float) -> dict[str, Any]:
    return {
        "tracer": batch.tracer,
        "batch": batch.id,
        "mbq": round(mbq, DECIMALS),
        "calibrated_at": _time(state, batch.calibrated_at),
    }


def _time(state: FloorState, instant: int) -> str:
    return to_moment(instant, state.facility.zone_info).isoformat()
