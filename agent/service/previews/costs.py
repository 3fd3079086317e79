"""What one plan costs the patients of another."""

from agent.core.explain.comparison import Comparison
from schemas.plan import Plan
from schemas.previews import SlotCost


def cost_to_others(baseline: Plan, plan: Plan) -> tuple[SlotCost, set[str]]:
    """The cost, and the cases that bear it."""
    comparison = Comparison(baseline, plan.steps, plan.holds)
    delays: dict[str, int] = {}
    dropped = set()
    for key, old in comparison.old.items():
        new = comparison.new.get(key)
        if new is None:
            dropped.add(old.case)
        elif (new.start, new.resources) != (old.start, old.resources):
            delays[old.case] = max(delays.get(old.case, 0), new.start - old.start)
    moved = dropped.union(delays)
    cost = SlotCost(
        patients_moved=len(moved),
        minutes_delayed=round(sum(delays.values()) / 60, 2),
        longest_delay_minutes=round(max(delays.values(), default=0) / 60, 2),
        unscheduled=tuple(sorted(dropped)),
        overtime_minutes=round(max(0.0, plan.kpis["overtime"] - baseline.kpis["overtime"]), 2),
    )
    return cost, moved


def new_alerts(baseline: Plan, plan: Plan) -> bool:
    """Whether it misses a wait window or breaks a pin that the other plan keeps."""
    known = {(alert.kind, alert.case, alert.step) for alert in baseline.alerts}
    return any(
        alert.kind in ("window_missed", "pin_broken")
        and (alert.kind, alert.case, alert.step) not in known
        for alert in plan.alerts
    )
