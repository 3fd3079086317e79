"""Tracer and SAR, as the board's side panels show them."""

from typing import Any

from agent.core.state.model import FloorState
from agent.core.state.sar import headroom
from agent.core.state.tracer import calibrated_mbq_left


def batches_view(state: FloorState) -> list[dict[str, Any]]:
    """`mbq` and `left` are activities at the time of calibration."""
    left = calibrated_mbq_left(state)
    return [
        {
            "id": batch.id,
            "tracer": batch.tracer,
            "status": batch.status,
            "mbq": batch.mbq,
            "left": max(0, left[batch.id]),
            "calibrated_at": batch.calibrated_at,
            "arrives_at": batch.arrives_at,
            "expires_at": batch.expires_at,
        }
        for batch in state.batches.values()
    ]


def sar_view(state: FloorState) -> list[dict[str, Any]]:
    """For each scanner, the region that is nearest to its six-minute limit."""
    nearest: dict[str, dict[str, Any]] = {}
    for (scanner, region), w_per_kg in headroom(state).items():
        if sar := state.facility.resources_by_id[scanner].sar:
            limit = sar.limit(region)
            share = round(w_per_kg / limit, 2)
            if scanner not in nearest or share < nearest[scanner]["headroom"]:
                nearest[scanner] = {
                    "resource": scanner,
                    "cases": state.users.get(scanner, ()),
                    "measured": w_per_kg < limit,
                    "region": region,
                    "limit": limit,
                    "w_per_kg": round(limit - w_per_kg, 1),
                    "headroom": share,
                }
    return list(nearest.values())
