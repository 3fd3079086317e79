"""What a floor's state and plan say, worked out only when Prometheus asks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import NamedTuple

from agent.core.state.delays import delays
from agent.core.state.model import FloorState
from agent.core.state.sar import headroom
from agent.core.state.tracer import calibrated_mbq, calibrated_mbq_left
from schemas.facility import TERMS
from schemas.plan import Plan

_BECQUERELS_PER_MBQ = 1e6
_UTILISATION_SECONDS = 3600
_TERMS_IN_MINUTES = ("flow", "lateness", "waiting", "idle", "overtime", "makespan", "shift", "risk")
# These are shown even at zero, so that a graph or an alert has a series to go on.
_REASONS = ("no_resource", "no_tracer", "no_slot", "not_arrived")
_ALERTS = (
    "window_missed",
    "interrupted",
    "tracer_short",
    "tracer_recalled",
    "sar_limit",
    "sar_near_limit",
    "pin_broken",
    "long_wait",
    "next_day",
    "emergency_waiting",
    "overrun",
    "deadline_missed",
    "restriction_breached",
)


class FloorSample(NamedTuple):
    """What a gauge reads in one scrape: a facility's state, its plan and the time."""

    state: FloorState
    plan: Plan
    now: float


Samples = Iterator[tuple[tuple[str, ...], float]]
Reader = Callable[[FloorSample], Samples]


class FloorGauge(NamedTuple):
    """A gauge's definition, with the function that reads its values from a `FloorSample`."""

    name: str
    description: str
    labels: tuple[str, ...]
    read: Reader


GAUGES: list[FloorGauge] = []


def _gauge(name: str, description: str, *labels: str) -> Callable[[Reader], Reader]:
    def register(read: Reader) -> Reader:
        GAUGES.append(FloorGauge(f"slotwise_{name}", description, labels, read))
        return read

    return register


@_gauge("plan_version", "The version of the latest plan.")
def _version(floor: FloorSample) -> Samples:
    yield (), floor.plan.version


@_gauge("plan_age_seconds", "Time since the latest plan was made, on the facility's clock.")
def _age(floor: FloorSample) -> Samples:
    yield (), max(0, floor.now - floor.plan.time.timestamp())


@_gauge("plan_objective", "The weighted sum of the objective's terms.")
def _objective(floor: FloorSample) -> Samples:
    yield (), floor.plan.kpis.get("objective", 0)


@_gauge("plan_term_cost", "What each term adds to the objective.", "term")
def _term_costs(floor: FloorSample) -> Samples:
    for term in TERMS:
        yield (term,), floor.plan.kpis.get(term, 0) * getattr(floor.state.facility.objective, term)


@_gauge("plan_term_seconds", "The total of each objective term that is a time.", "term")
def _term_seconds(floor: FloorSample) -> Samples:
    for term in _TERMS_IN_MINUTES:
        yield (term,), floor.plan.kpis.get(term, 0) * 60


@_gauge("plan_cases", "Cases in the plan, by how far they have come.", "status")
def _cases(floor: FloorSample) -> Samples:
    statuses = defaultdict(set)
    for step in floor.plan.steps:
        statuses[step.case].add(step.status)
    planned = sum(each == {"planned"} for each in statuses.values())
    done = sum(each == {"done"} for each in statuses.values())
    yield ("planned",), planned
    yield ("under_way",), len(statuses) - planned - done
    yield ("done",), done


@_gauge("held_events", "Events that wait for the booking of their case.")
def _held(floor: FloorSample) -> Samples:
    yield (), len(floor.state.held_events) + len(floor.state.held_readings)


@_gauge("unscheduled_cases", "Cases that the plan cannot place.", "reason")
def _unscheduled(floor: FloorSample) -> Samples:
    counts = Counter(case.reason for case in floor.plan.unscheduled)
    for reason in dict.fromkeys((*_REASONS, *counts)):
        yield (reason,), counts[reason]


@_gauge("plan_alerts", "Alerts in the plan.", "kind")
def _alerts(floor: FloorSample) -> Samples:
    counts = Counter(alert.kind for alert in floor.plan.alerts)
    for kind in dict.fromkeys((*_ALERTS, *counts)):
        yield (kind,), counts[kind]


@_gauge("expected_delay_mean_seconds", "From appointment to planned start, of cases yet to start.")
def _mean_delay(floor: FloorSample) -> Samples:
    yield (), fmean(_delays(floor) or [0])


@_gauge("expected_delay_max_seconds", "The longest delay planned for a case yet to start.")
def _max_delay(floor: FloorSample) -> Samples:
    yield (), max(_delays(floor), default=0)


def _delays(floor: FloorSample) -> list[float]:
    starts = defaultdict(list)
    for step in floor.plan.steps:
        starts[step.case].append(step.start.timestamp())
    waiting = (case for case in floor.state.cases.values() if case.id in starts and not case.runs)
    return [max(0, min(starts[case.id]) - case.appointment) for case in waiting]


@_gauge("patient_delay_mean_seconds", "The mean wait up to the scan, of patients yet to have it.")
def _mean_patient_delay(floor: FloorSample) -> Samples:
    yield (), fmean(_patient_delays(floor) or [0])


@_gauge(
    "patient_delay_max_seconds", "The longest wait up to the scan, of a patient yet to have it."
)
def _max_patient_delay(floor: FloorSample) -> Samples:
    yield (), max(_patient_delays(floor), default=0)


def _patient_delays(floor: FloorSample) -> list[int]:
    state, with_patient = floor.state, floor.state.facility.patient_steps
    return [
        seconds
        for name, seconds in delays(state, floor.plan.steps).items()
        if not state.cases[name].runs.keys() >= set(with_patient[state.cases[name].procedure])
    ]


@_gauge(
    "resource_utilisation_ratio",
    "The share of a resource's capacity that the plan uses in the coming hour.",
    "resource",
    "kind",
)
def _utilisation(floor: FloorSample) -> Samples:
    uses = [(name, step.start, step.end) for step in floor.plan.steps for name in step.resources]
    uses += [(hold.resource, hold.start, hold.end) for hold in floor.plan.holds]
    until = floor.now + _UTILISATION_SECONDS
    busy: defaultdict[str, float] = defaultdict(float)
    for name, start, end in uses:
        busy[name] += max(0, min(end.timestamp(), until) - max(start.timestamp(), floor.now))
    for resource in floor.state.facility.resources:
        share = busy[resource.id] / (resource.capacity * _UTILISATION_SECONDS)
        yield (resource.id, resource.kind or ""), share


@_gauge("tracer_left_becquerels", "Activity now, in delivered batches that can be used.", "tracer")
def _tracer_left(floor: FloorSample) -> Samples:
    tracers = floor.state.facility.tracers_by_id
    left = dict.fromkeys(tracers, 0.0)
    calibrated = calibrated_mbq_left(floor.state)
    for batch in floor.state.batches.values():
        expired = batch.expires_at is not None and batch.expires_at < floor.now
        if batch.status == "delivered" and not expired and batch.tracer in tracers:
            mbq, half_life = max(0, calibrated[batch.id]), tracers[batch.tracer].half_life_seconds
            left[batch.tracer] += calibrated_mbq(mbq, batch.calibrated_at - floor.now, half_life)
    for tracer, mbq in left.items():
        yield (tracer,), mbq * _BECQUERELS_PER_MBQ


@_gauge(
    "sar_headroom_ratio",
    "The share of the six-minute SAR limit that the patient on a scanner has left.",
    "resource",
    "region",
)
def _sar_headroom(floor: FloorSample) -> Samples:
    for (resource, region), w_per_kg in headroom(floor.state).items():
        if sar := floor.state.facility.resources_by_id[resource].sar:
            yield (resource, region), w_per_kg / sar.limit(region)
