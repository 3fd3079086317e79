"""Stops a benchmark whose figures would be of a run that went wrong."""

from agent.core.planning.observer import Observer
from schemas.plan import Tier


class StrictObserver(Observer):
    """An observer that exits on a rejected event, a failed solver or an illegal plan."""

    def rejection(self, reason: str) -> None:
        raise SystemExit(f"an event was rejected: {reason}")

    def failed(self, tier: Tier) -> None:
        raise SystemExit(f"the {tier} tier failed")

    def refused(self, tier: Tier, rule: str) -> None:
        raise SystemExit(f"the checker refused a {tier} plan: {rule}")
