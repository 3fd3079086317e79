"""What was run and what came of it, as every form of the report needs it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, NamedTuple

from agent.studies.simulation.confidence import Estimate
from agent.studies.simulation.metrics import METRICS
from agent.studies.simulation.policies import SearchEffort
from agent.studies.simulation.scenarios import Scenario
from agent.studies.simulation.study import PolicyComparison
from schemas.facility import Facility


class Contrast(NamedTuple):
    """Some arms, each less another."""

    caption: str
    bases: Mapping[str, str]
    """By arm."""


@dataclass(frozen=True)
class Findings:
    """A comparison of policies, with the facility and the search effort behind it."""

    facility: Facility
    effort: SearchEffort
    study: PolicyComparison

    @property
    def policies(self) -> list[str]:
        return list(self.study.scores)

    @property
    def metrics(self) -> list[str]:
        """Those that apply to this facility and these policies."""
        steps = (step for each in self.facility.procedures for step in each.steps)
        windows = any(step.wait.max_minutes is not None for step in steps)
        return [
            metric
            for metric in METRICS
            if (windows or "windows" not in metric)
            and any(self.study.mean(policy, metric) for policy in self.policies)
        ]

    @property
    def contrasts(self) -> list[Contrast]:
        base, *others = self.policies
        return [Contrast(f"Each less {base}", dict.fromkeys(others, base))] if others else []

    @property
    def headline(self) -> str:
        raise NotImplementedError

    @property
    def days(self) -> tuple[str, Sequence[str]]:
        """What the days are known by, and each one's name."""
        raise NotImplementedError

    @property
    def summary(self) -> list[str]:
        """Sentences to read before the figures."""
        return []

    @property
    def caveats(self) -> dict[str, list[str]]:
        """Sentences to read after them, by heading."""
        return {}

    @property
    def settings(self) -> dict[str, Mapping[str, object]]:
        """What the page lists at its end, by heading."""
        return {}

    def shade(self, policy: str) -> tuple[int | None, int]:
        """Its colour's number, or None for grey, and which variant of that colour it is."""
        return self.policies.index(policy), 0

    def utilisation(self, policy: str) -> dict[str, float]:
        days = self.study.scores[policy]
        return {name: fmean(day.utilisation[name] for day in days) for name in days[0].utilisation}

    def as_json(self) -> dict[str, Any]:
        iterations = self.effort.iterations
        return {
            "budget_ms": self.effort.milliseconds if iterations is None else None,
            "iterations": iterations,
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
        return interval(mean) | {
            "difference": difference and interval(difference),
            "days": self.study.values(policy, metric),
        }


@dataclass(frozen=True)
class SyntheticFindings(Findings):
    """Of seeded days of a scenario."""

    scenario: Scenario

    @property
    def headline(self) -> str:
        days = len(self.study.seeds)
        return (
            f"{self.scenario.name}: {days} synthetic day{'s' if days > 1 else ''} "
            f"from seed {self.study.seeds[0]}, {self.effort.text} of search an event"
        )

    @property
    def days(self) -> tuple[str, Sequence[str]]:
        return "Seed of the day", [str(seed) for seed in self.study.seeds]

    @property
    def settings(self) -> dict[str, Mapping[str, object]]:
        given = asdict(self.scenario.uncertainty).items()
        return {"Uncertainty": {k: ", ".join(v) if isinstance(v, tuple) else v for k, v in given}}

    def as_json(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "seeds": list(self.study.seeds),
            "uncertainty": asdict(self.scenario.uncertainty),
        } | super().as_json()


def interval(found: Estimate) -> dict[str, Any]:
    mean, margin, _ = found
    return {"mean": mean, "ci95": None if margin is None else [mean - margin, mean + margin]}
