"""How far each scanner is from its limits."""

from typing import get_args

from agent.core.state.model import FloorState
from agent.core.state.records import Exposure
from agent.core.state.sar.trace import LONG_WINDOW, mean
from schemas.facility import Sar
from schemas.values import Region


def headroom(state: FloorState) -> dict[tuple[str, Region], float]:
    """By scanner and region: the limit less the 6-minute mean of its patient, in W/kg."""
    found: dict[tuple[str, Region], float] = {}
    for resource in state.facility.resources:
        if resource.sar is None:
            continue
        cases = state.users.get(resource.id, ())
        exposures = [state.exposures[case] for case in cases if case in state.exposures]
        for region in get_args(Region):
            traces = [e.traces[region] for e in exposures if region in e.traces]
            used = max((mean(trace, state.now, LONG_WINDOW) for trace in traces), default=0.0)
            found[resource.id, region] = resource.sar.limit(region) - used
    return found


def over_energy_cap(exposure: Exposure, sar: Sar, share: float = 1) -> bool:
    trace = exposure.traces.get("whole_body")
    cap = sar.max_kj_per_kg
    return bool(trace and cap and trace.millijoules > round(cap * share * 1e6))
