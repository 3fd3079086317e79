"""What was reported of one try at a step."""

from dataclasses import dataclass, field

from agent.core.state.records import CaseReport, Retiming


@dataclass(slots=True)
class Attempt:
    """The reports of one step since it was last aborted or reset."""

    starts: list[CaseReport] = field(default_factory=list)
    """The last one received comes first, since it corrects the others."""
    completed_at: int | None = None
    forecasts: list[CaseReport] = field(default_factory=list)
    """Delays, SAR pauses and new paces, in order of time."""
    over_by: int | None = None
    """Set when a later step showed it to be over, and was then aborted."""
    not_before: int = 0
    """When the try before it was aborted."""

    @property
    def begun(self) -> bool:
        return bool(self.starts) or self.completed_at is not None or self.over_by is not None

    @property
    def started_at(self) -> int | None:
        """A second start stamped after the completion says when it was sent, not when it began."""
        for start in sorted(self.starts, key=lambda start: not start.corrects):
            if self.completed_at is None or start.time <= self.completed_at:
                return start.time
        return min((start.time for start in self.starts), default=None)

    @property
    def pace(self) -> Retiming | None:
        return next((each.pace for each in reversed(self.forecasts) if each.pace), None)

    def expected_end(self, start: int, seconds: int) -> int:
        """A person's estimate takes in the changes before it. Nothing cuts a pause short."""
        end, paused_until = start + seconds, start
        for forecast in self.forecasts:
            if forecast.kind == "sar.pause":
                end = max(end + forecast.seconds, forecast.earliest_end)
                paused_until = max(paused_until, forecast.moment)
            elif forecast.kind == "sar.pace":
                end = max(end + forecast.seconds, forecast.earliest_end, paused_until)
            elif forecast.moment > start:
                end = max(forecast.moment, paused_until)
        return end
