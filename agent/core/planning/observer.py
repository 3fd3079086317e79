"""What the engine reports about its own work."""

from agent.core.planning.forecast_scores import ForecastScore
from schemas.plan import Tier


class Observer:
    """Does nothing. The service puts its metrics in a subclass, which any thread may call."""

    def event(self, event_type: str, status: str) -> None:
        """An event was `accepted`, `held`, or found to be a `duplicate`."""

    def rejection(self, reason: str) -> None:
        """An event became a dead letter."""

    def idle_reading(self, scanner: str) -> None:
        """A SAR reading found no step running on its scanner."""

    def solved(self, tier: Tier, seconds: float) -> None:
        """A tier ran, whatever came of it."""

    def won(self, tier: Tier) -> None:
        """A tier's plan became the new version."""

    def failed(self, tier: Tier) -> None:
        """A tier raised an exception."""

    def refused(self, tier: Tier, rule: str) -> None:
        """The checker refused a tier's plan."""

    def scored(self, score: ForecastScore) -> None:
        """A scan has started whose time was forecast when its patient arrived."""
