"""What is counted and timed as it happens."""

import threading
import time
from collections.abc import Iterator, Sequence
from typing import get_args

from prometheus_client import Counter, Histogram
from prometheus_client.metrics_core import Metric

from agent.core.planning.forecast_scores import ForecastScore
from agent.core.planning.observer import Observer
from schemas.plan import Tier
from streams.transport import StreamRecord

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10, 60)
_ERROR_BUCKETS = tuple(60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30, 45, 60, 120))
_OUTCOMES = ("earlier", "within", "later")
_NO_FACILITY = ""


def _counter(name: str, description: str, *labels: str) -> Counter:
    return Counter(name, description, ("facility", *labels), "slotwise", registry=None)


def _histogram(
    name: str, description: str, *labels: str, buckets: Sequence[float] = _BUCKETS
) -> Histogram:
    labels = ("facility", *labels)
    return Histogram(name, description, labels, "slotwise", registry=None, buckets=buckets)


class ServiceCounters:
    """The Prometheus collector for the counters and histograms of all facilities."""

    def __init__(self) -> None:
        self.events = _counter("events_total", "Events taken in.", "type", "status")
        self.rejections = _counter("rejections_total", "Events dead-lettered.", "reason")
        self.idle_readings = _counter(
            "sar_idle_readings_total", "SAR readings that found no step running.", "resource"
        )
        self.latency = _histogram(
            "event_to_plan_seconds", "From an event being durable to its effect being committed."
        )
        self.durations = _histogram("solver_duration_seconds", "How long a tier ran.", "tier")
        self.wins = _counter("solver_wins_total", "Plan versions made by a tier.", "tier")
        self.failures = _counter("solver_failures_total", "Exceptions raised by a tier.", "tier")
        self.refusals = _counter(
            "checker_refusals_total", "Plans that the checker refused.", "tier", "rule"
        )
        self.forecast_errors = _histogram(
            "forecast_error_seconds",
            "How far a scan started from the median that was forecast on arrival.",
            buckets=_ERROR_BUCKETS,
        )
        self.forecast_outcomes = _counter(
            "forecast_outcomes_total", "Scans, against the 80% interval on arrival.", "outcome"
        )
        self.revisions = _counter(
            "shown_range_revisions_total", "Changes to the range shown to patients since scanned."
        )
        self._requests = Counter(
            "slotwise_http_refusals_total", "Requests turned away.", ["error"], registry=None
        )
        self._facilities: dict[str, FacilityCounters] = {}

    def for_facility(self, facility: str) -> "FacilityCounters":
        self._facilities[facility] = FacilityCounters(self, facility)
        return self._facilities[facility]

    def forget(self, facility: str) -> None:
        if counters := self._facilities.pop(facility, None):
            counters.close()
            for metric in self._metrics():
                metric.remove_by_labels({"facility": facility})

    def rejection(self, reason: str) -> None:
        """Of a record that never reached a facility."""
        self.rejections.labels(_NO_FACILITY, reason).inc()

    def refused_request(self, error: str) -> None:
        """`error` is one of our own codes, never text from the request."""
        self._requests.labels(error).inc()

    def collect(self) -> Iterator[Metric]:
        for metric in (*self._metrics(), self._requests):
            for family in metric.collect():
                # The creation times would double the series, and Prometheus has no use for them.
                family.samples = [s for s in family.samples if s.name != f"{family.name}_created"]
                yield family

    def _metrics(self) -> tuple[Counter | Histogram, ...]:
        by_tier = (self.durations, self.wins, self.failures, self.refusals)
        scores = (self.forecast_errors, self.forecast_outcomes, self.revisions)
        return (self.events, self.rejections, self.idle_readings, self.latency, *by_tier, *scores)


class FacilityCounters(Observer):
    """Records one facility's events and solver runs in the service's counters.

    A search may report after its facility is revoked. That must not bring a series back.
    """

    def __init__(self, counters: ServiceCounters, facility: str) -> None:
        self._counters = counters
        self._facility = facility
        self._lock = threading.Lock()
        self._closed = False
        tiers = get_args(Tier)
        self._latency = counters.latency.labels(facility)
        self._durations = {tier: counters.durations.labels(facility, tier) for tier in tiers}
        self._wins = {tier: counters.wins.labels(facility, tier) for tier in tiers}
        self._failures = {tier: counters.failures.labels(facility, tier) for tier in tiers}
        self._forecast_errors = counters.forecast_errors.labels(facility)
        self._outcomes = {
            key: counters.forecast_outcomes.labels(facility, key) for key in _OUTCOMES
        }
        self._revisions = counters.revisions.labels(facility)

    def event(self, event_type: str, status: str) -> None:
        self._count(self._counters.events, event_type, status)

    def rejection(self, reason: str) -> None:
        self._count(self._counters.rejections, reason)

    def idle_reading(self, scanner: str) -> None:
        self._count(self._counters.idle_readings, scanner)

    def solved(self, tier: Tier, seconds: float) -> None:
        self._durations[tier].observe(seconds)

    def won(self, tier: Tier) -> None:
        self._wins[tier].inc()

    def failed(self, tier: Tier) -> None:
        self._failures[tier].inc()

    def refused(self, tier: Tier, rule: str) -> None:
        self._count(self._counters.refusals, tier, rule)

    def scored(self, score: ForecastScore) -> None:
        self._forecast_errors.observe(abs(score.error))
        self._outcomes[
            "within" if score.covered else "later" if score.error > 0 else "earlier"
        ].inc()
        self._revisions.inc(score.revisions)

    def committed(self, records: Sequence[StreamRecord]) -> None:
        now = time.time()
        for record in records:
            self._latency.observe(max(0.0, now - record.received))

    def close(self) -> None:
        with self._lock:
            self._closed = True

    def _count(self, counter: Counter, *labels: str) -> None:
        with self._lock:
            if not self._closed:
                counter.labels(self._facility, *labels).inc()
