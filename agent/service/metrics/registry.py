"""Gathers the metrics of one service."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

from prometheus_client import CollectorRegistry, Gauge, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.metrics_core import Metric

from agent.core.state.model import FloorState
from agent.service.metrics.counters import ServiceCounters
from agent.service.metrics.floor_gauges import GAUGES, FloorGauge, FloorSample
from streams.transport import Transport

log = logging.getLogger(__name__)


class OwnedFacilities(Protocol):
    """The facilities that this process owns."""

    counters: ServiceCounters
    failed: dict[str, str]

    def states(self) -> Mapping[str, FloorState]: ...


def build_registry(
    owned: OwnedFacilities, transport: Transport, wall_clock: bool, ready: Callable[[], bool] = bool
) -> CollectorRegistry:
    """Collect from it on the event loop, since it reads live state."""
    registry = CollectorRegistry()
    registry.register(owned.counters)
    registry.register(_Gauges(owned, transport, wall_clock))
    Gauge("slotwise_ready", "1 while /readyz answers 200.", registry=registry).set_function(ready)
    Gauge(
        "slotwise_day_record_up", "1 while all of the days' record is stored.", registry=registry
    ).set_function(lambda: transport.day_record_problem is None)
    ProcessCollector(registry=registry)
    return registry


class _Gauges:
    def __init__(self, owned: OwnedFacilities, transport: Transport, wall_clock: bool) -> None:
        self._owned = owned
        self._transport = transport
        self._wall_clock = wall_clock

    def collect(self) -> Iterator[Metric]:
        states = self._owned.states()
        yield _by_label(
            "slotwise_facility_up",
            "1 for a facility that is being planned here, 0 for one that has failed.",
            "facility",
            dict.fromkeys(states, 1) | dict.fromkeys(self._owned.failed, 0),
        )
        yield _by_label(
            "slotwise_consumer_lag_records",
            "Records that are durable, and not yet in a committed snapshot.",
            "partition",
            self._transport.lag(),
        )
        floors = {
            facility: FloorSample(state, state.plan, time.time() if self._wall_clock else state.now)
            for facility, state in states.items()
            if state.plan is not None
        }
        for gauge in GAUGES:
            yield _read(gauge, floors)


def _by_label(name: str, description: str, label: str, values: Mapping[str, int]) -> Metric:
    family = GaugeMetricFamily(name, description, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _read(gauge: FloorGauge, floors: Mapping[str, FloorSample]) -> Metric:
    family = GaugeMetricFamily(gauge.name, gauge.description, labels=["facility", *gauge.labels])
    for facility, floor in floors.items():
        try:
            for labels, value in gauge.read(floor):
                family.add_metric([facility, *labels], value)
        except Exception:  # One floor's fault must not blind the operator to the others.
            log.exception("%s: cannot work out %s", facility, gauge.name)
    return family
