"""What came of a replay: the real days first, and each changed file beside the unchanged one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from agent.studies.simulation.metrics import METRICS
from agent.studies.simulation.replay.remarks import CANNOT_KNOW, Remarks
from agent.studies.simulation.report.findings import Contrast, Findings, interval

REAL = "real"
_ONLY_IN_JSON = {"he_objective", "recent_waits_error", "waited_coverage", "after_forecast"}
_ONLY_IN_JSON |= {"forecast_error", "forecast_coverage", "revisions", "reassignments"}
_MEANINGS = {
    "agent": "following Slotwise",
    "fifo": "first come, first served",
    "spt": "the shortest step first",
    "slack": "the least time to spare first",
    "right-shift": "the morning's plan, only ever pushed later",
}
_IN_SHORT = {
    "waiting": "{:.1f} min {} waiting a patient",
    "overtime": "{:.0f} min {} overtime a day",
    "unserved": "{:.1f} {} unserved a day",
    "missed_windows": "{:.1f} {} missed windows a day",
}


def arm_name(policy: str, change: str) -> str:
    return f"{policy} + {change}" if change else policy


@dataclass(frozen=True)
class ReplayFindings(Findings):
    """Of recorded days."""

    dates: Sequence[date]
    played: Sequence[str]
    """The policies."""
    changes: Sequence[str]
    remarks: Remarks

    @property
    def metrics(self) -> list[str]:
        return [metric for metric in super().metrics if metric not in _ONLY_IN_JSON]

    @property
    def headline(self) -> str:
        first, last, number = self.dates[0], self.dates[-1], len(self.dates)
        days = f"{number} recorded days, {first} to {last}" if number > 1 else f"{first}"
        return f"{self.facility.id}: a replay of {days}"

    @property
    def days(self) -> tuple[str, Sequence[str]]:
        return "Date", [f"{day:%a %m-%d}" for day in self.dates]

    @property
    def contrasts(self) -> list[Contrast]:
        changed = Contrast("Each changed file less the unchanged", self._unchanged_arms)
        return [*super().contrasts, changed] if self.changes else super().contrasts

    @property
    def summary(self) -> list[str]:
        pairs = [(self.played[0], REAL), *((self.played[0], other) for other in self.played[1:])]
        pairs += self._unchanged_arms.items()
        names = [f"`{policy}` is {_MEANINGS[policy]}" for policy in self.played]
        names += (f"`+ {change}` is with that changed facility file" for change in self.changes)
        columns = (
            f"`{REAL}` is what happened. The rest are estimates: {'; '.join(names)}. "
            "Read them with what a replay cannot know, below."
        )
        lines = [columns, *(self._in_short(arm, base) for arm, base in pairs)]
        if "open" in self.remarks.found:
            lines.append(
                f"Some visits have no end on record, so `{REAL}` counts them as unserved, and "
                "their windows as missed. If the day is not over, or reports are missing, that "
                "is no gain."
            )
        return lines

    @property
    def caveats(self) -> dict[str, list[str]]:
        particular = list(self.remarks.sentences())
        general = {"What a replay cannot know": CANNOT_KNOW}
        return general | ({"About this record": particular} if particular else {})

    def shade(self, policy: str) -> tuple[int | None, int]:
        if policy == REAL:
            return None, 0
        return divmod(self.policies.index(policy) - 1, 1 + len(self.changes))

    def as_json(self) -> dict[str, Any]:
        changes = {
            arm: {"base": base, "differences": dict(self._differences(arm, base))}
            for arm, base in self._unchanged_arms.items()
        }
        return {
            "facility": self.facility.id,
            "dates": [day.isoformat() for day in self.dates],
            **super().as_json(),
            "changes": changes,
            "cannot_know": CANNOT_KNOW,
            "remarks": {kind: list(names) for kind, names in self.remarks.found.items()},
        }

    @property
    def _unchanged_arms(self) -> dict[str, str]:
        return {arm_name(each, change): each for each in self.played for change in self.changes}

    def _differences(self, arm: str, base: str) -> Iterator[tuple[str, dict[str, Any] | None]]:
        for metric in METRICS:
            found = self.study.difference(arm, metric, base)
            yield metric, found and interval(found)

    def _in_short(self, arm: str, base: str) -> str:
        clear: list[str] = []
        doubtful: list[str] = []
        for metric, text in _IN_SHORT.items():
            gap = self.study.difference(arm, metric, base)
            if gap and text.format(abs(gap.mean), "") != text.format(0, ""):
                less = "less" if METRICS[metric].unit else "fewer"
                parts = doubtful if gap.margin and not gap.is_clear_of_zero else clear
                parts.append(text.format(abs(gap.mean), less if gap.mean < 0 else "more"))
        verdict = ", ".join(clear) or "no clear difference in waiting, overtime or patients served"
        doubts = f" These could be chance: {', '.join(doubtful)}." if doubtful else ""
        return f"`{arm}` against `{base}`: {verdict}.{doubts}"
