"""What one plan costs the patients of another."""

from collections.abc import Iterable

from agent.core.explain.comparison import Comparison
from agent.core.state.model import FloorState
from schemas.plan import Alert, Plan
from schemas.previews import SlotCost


def cost_to_others(state: FloorState, baseline: Plan, plan: Plan) -> tuple[SlotCost, set[str]]:
    """The cost, and the cases that bear it."""
    comparison = Comparison(baseline, plan.steps, plan.holds)
    delays: dict[str, int] = {}
    dropped = set()
    for key, old in comparison.old.items():
        new = comparison.new.get(key)
        if new is None:
            dropped.add(old.case)
        elif (new.start, new.resources) != (old.start, old.resources):
            delay = new.start - old.start
            if finish_by := state.cases[old.case].facts.finish_by:
                delay = min(delay, new.end - finish_by)
            delays[old.case] = max(delays.get(old.case, 0), delay)
    moved = dropped.union(delays)
    cost = SlotCost(
        patients_moved=len(moved),
        minutes_delayed=round(sum(delays.values()) / 60, 2),
        longest_delay_minutes=round(max(delays.values(), default=0) / 60, 2),
        unscheduled=tuple(sorted(dropped)),
        overtime_minutes=round(max(0.0, plan.kpis["overtime"] - baseline.kpis["overtime"]), 2),
    )
    return cost, moved


def new_alerts(baseline: Plan, plan: Plan) -> tuple[Alert, ...]:
    known = {(alert.kind, alert.case, alert.step) for alert in baseline.alerts}
    return tuple(each for each in plan.alerts if (each.kind, each.case, each.step) not in known)


def breaks_a_promise(alerts: Iterable[Alert]) -> bool:
    return any(alert.kind in ("window_missed", "pin_broken") for alert in alerts)
