"""What was run and what came of it, as every form of the report needs it."""

from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

from agent.studies.simulation.confidence import Estimate
from agent.studies.simulation.metrics import METRICS
from agent.studies.simulation.policies import SearchEffort
from agent.studies.simulation.scenarios import Scenario
from agent.studies.simulation.study import PolicyComparison


@dataclass(frozen=True)
class Findings:
    """A comparison of policies, with the scenario and the search effort behind it."""

    scenario: Scenario
    effort: SearchEffort
    study: PolicyComparison

    @property
    def policies(self) -> list[str]:
        return list(self.study.scores)

    @property
    def metrics(self) -> list[str]:
        """Those that apply to this facility and these policies."""
        steps = (step for each in self.scenario.facility.procedures for step in each.steps)
        windows = any(step.wait.max_minutes is not None for step in steps)
        return [
            metric
            for metric in METRICS
            if (windows or "windows" not in metric)
            and any(self.study.mean(policy, metric) for policy in self.policies)
        ]

    @property
    def headline(self) -> str:
        days = len(self.study.seeds)
        return (
            f"{self.scenario.name}: {days} synthetic day{'s' if days > 1 else ''} "
            f"from seed {self.study.seeds[0]}, {self.effort.text} of search an event"
        )

    def utilisation(self, policy: str) -> dict[str, float]:
        days = self.study.scores[policy]
        return {name: fmean(day.utilisation[name] for day in days) for name in days[0].utilisation}

    def as_json(self) -> dict[str, Any]:
        iterations = self.effort.iterations
        return {
            "scenario": self.scenario.name,
            "seeds": list(self.study.seeds),
            "budget_ms": self.effort.milliseconds if iterations is None else None,
            "iterations": iterations,
            "uncertainty": asdict(self.scenario.uncertainty),
            "base": self.study.base,
            "policies": {
                policy: {
                    "metrics": {metric: self._figures(policy, metric) for metric in METRICS},
                    "utilisation": self.utilisation(policy),
                }
                for policy in self.policies
            },
        }

    def _figures(self, policy: str, metric: str) -> dict[str, Any] | None:
        if (mean := self.study.mean(policy, metric)) is None:
            return None
        difference = None if policy == self.study.base else self.study.difference(policy, metric)
        return _interval(mean) | {
            "difference": difference and _interval(difference),
            "days": self.study.values(policy, metric),
        }


def _interval(found: Estimate) -> dict[str, Any]:
    mean, margin, _ = found
    return {"mean": mean, "ci95": None if margin is None else [mean - margin, mean + margin]}
