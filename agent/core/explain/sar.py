"""`sar_limit` and `sar_near_limit` alerts, and when time alone ends one."""

from collections.abc import Iterator

from agent.core.state import limits
from agent.core.state.cases.status import finished
from agent.core.state.model import FloorState
from agent.core.state.phrases import clock
from agent.core.state.records import Exposure, OverLimit
from agent.core.state.sar.headroom import over_energy_cap
from agent.core.state.sar.readings import plan_version
from agent.core.state.sar.trace import LONG_WINDOW, NEAR
from schemas.facility import Sar
from schemas.plan import Alert
from schemas.values import Region


def sar_alerts(state: FloorState) -> list[Alert]:
    return [alert for alert, _ in _alerts_and_ends(state)]


def sar_alerts_stand(state: FloorState) -> bool:
    """Whether the published plan has just the SAR alerts that are true now."""
    shown = state.plan.alerts if state.plan else ()
    return set(sar_alerts(state)) == {alert for alert in shown if alert.kind.startswith("sar_")}


def alerts_valid_until(state: FloorState) -> int:
    """The first instant after now at which time alone changes a SAR alert."""
    return min((end for _, end in _alerts_and_ends(state)), default=limits.NEVER)


def _alerts_and_ends(state: FloorState) -> Iterator[tuple[Alert, int]]:
    for name, exposure in state.exposures.items():
        case, sar = state.cases[name], state.facility.resources_by_id[exposure.resource].sar
        if case.status != "booked" or sar is None:
            continue
        for region, excess in exposure.excesses.items():
            if excess.until > state.now or excess.late_for is not None:
                alert = _alert(name, exposure, _excess_text(state, region, excess))
                if excess.until > state.now or _still_news(state, excess, alert):
                    yield alert, max(excess.until, state.now + 1)
        if over_energy_cap(exposure, sar) and not finished(state.facility, case):
            detail = f"the exam's absorbed energy is over the cap of {sar.max_kj_per_kg:g} kJ/kg"
            yield _alert(name, exposure, detail), limits.NEVER
        if name in state.users.get(exposure.resource, ()):
            for detail, until in _warnings(state, exposure, sar):
                yield _alert(name, exposure, detail, "sar_near_limit"), until


def _warnings(state: FloorState, exposure: Exposure, sar: Sar) -> Iterator[tuple[str, int]]:
    """They give no measured figure, or each reading would make a new version."""
    for region, approach in exposure.approaches.items():
        if approach.until > state.now:
            factor = 1 if approach.window == LONG_WINDOW else sar.short_term_factor
            limit = f"{sar.limit(region) * factor:g} W/kg over {_window_text(approach.window)}"
            detail = f"{region.replace('_', ' ')} SAR has passed {NEAR:.0%} of its limit of {limit}"
            yield detail, approach.until
    if over_energy_cap(exposure, sar, NEAR) and not over_energy_cap(exposure, sar):
        cap = f"the cap of {sar.max_kj_per_kg:g} kJ/kg"
        yield f"the exam's absorbed energy has passed {NEAR:.0%} of {cap}", limits.NEVER


def _still_news(state: FloorState, excess: OverLimit, alert: Alert) -> bool:
    """An excess that was over when it was reported shows in the next plan, until time moves on."""
    if state.plan and alert in state.plan.alerts:
        return state.plan.time.timestamp() >= state.now
    return excess.late_for == plan_version(state)


def _excess_text(state: FloorState, region: Region, excess: OverLimit) -> str:
    window = _window_text(excess.window)
    until = f"{clock(state, excess.until, excess.until)}:{excess.until % 60:02}"
    return (
        f"{region.replace('_', ' ')} SAR reached {excess.peak:g} W/kg over {window}, "
        f"against a limit of {excess.limit:g}; a pause until {until} brings it back"
    )


def _window_text(window: int) -> str:
    return "6 minutes" if window == LONG_WINDOW else "10 seconds"


def _alert(case: str, exposure: Exposure, detail: str, kind: str = "sar_limit") -> Alert:
    step, resource = exposure.step, exposure.resource
    return Alert(kind=kind, case=case, step=step, resource=resource, detail=detail)
