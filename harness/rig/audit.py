"""Checks what a service stored and served against what it acknowledged.

The stored events are replayed with no solver and no fault. Each plan must be legal in the state at
its position in the stream, and must name as causes exactly the events since the previous plan. The
stored record of the days must be the one that the replay leaves.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from agent.core.checker import check
from agent.core.planning.engine import Engine
from agent.core.planning.versions import only_foresees
from agent.core.state.snapshot import load
from harness.rig.day_audit import record_differences
from schemas.days import DayEntry
from schemas.facility import Facility
from schemas.plan import Plan

_STATE = ("now", "cases", "outages", "batches", "spent", "exposures", "held_events", "causes")


class AuditedEvent(NamedTuple):
    """An event as the service stored it."""

    position: int
    origin: str
    payload: bytes


class AuditedPlan(NamedTuple):
    """A plan as the service stored it."""

    version: int
    position: int
    """Of the last event before it."""
    json: bytes


@dataclass
class AuditTrail:
    """What was acknowledged, stored and served for one facility during a run."""

    facility: Facility
    acknowledged: set[str] = field(default_factory=set)
    """Event ids."""
    events: list[AuditedEvent] = field(default_factory=list)
    """Up to the last that `snapshot` includes."""
    misplaced: list[str] = field(default_factory=list)
    """The origins of its records on other partitions."""
    plans: list[AuditedPlan] = field(default_factory=list)
    """In the order in which they were stored."""
    served: dict[str, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    """The plans that each source showed over HTTP, in order."""
    dead_letters: list[tuple[str, str]] = field(default_factory=list)
    """Origin and reason."""
    snapshot: bytes = b""
    day_entries: list[DayEntry] = field(default_factory=list)
    """Those that stand at the end."""


def audit(trails: Sequence[AuditTrail]) -> list[str]:
    """Every promise that was broken, in words."""
    checks = (_nothing_is_lost, _versions_rise, _a_version_has_one_content, _replay_agrees)
    return [
        f"{each.facility.id}: {problem}"
        for each in trails
        for promise in checks
        for problem in promise(each)
    ]


def _nothing_is_lost(trail: AuditTrail) -> Iterator[str]:
    if not (trail.acknowledged and trail.plans):
        yield "nothing was acknowledged, or nothing published"
    stored = {json.loads(event.payload)["id"] for event in trail.events}
    if lost := trail.acknowledged - stored:
        yield f"{len(lost)} acknowledged events are lost, such as {min(lost)}"
    arrivals = Counter(event.origin for event in trail.events)
    for origin in trail.misplaced:
        if arrivals[origin] != 1:
            yield f"{origin} was forwarded {arrivals[origin]} times"


def _versions_rise(trail: AuditTrail) -> Iterator[str]:
    for old, new in pairwise([0, *(plan.version for plan in trail.plans)]):
        if new != old + 1:
            yield f"version {new} was stored after {old}"
    for source, plans in trail.served.items():
        for old, new in pairwise(map(_version, plans)):
            if new < old:
                yield f"{source} served version {new} after {old}"


def _a_version_has_one_content(trail: AuditTrail) -> Iterator[str]:
    contents: dict[int, bytes] = {}
    for plan in trail.plans:
        if contents.setdefault(plan.version, plan.json) != plan.json:
            yield f"version {plan.version} was stored with two contents"
    for source, plans in trail.served.items():
        for plan in plans:
            if contents.get(version := _version(plan)) != plan:
                yield f"{source} served a version {version} that is not the stored one"


def _replay_agrees(trail: AuditTrail) -> Iterator[str]:
    engine, waiting = Engine(trail.facility, records=True), trail.events[::-1]
    state, named = engine.state, Counter[str]()

    def fold_up_to(position: float) -> None:
        while waiting and waiting[-1].position <= position:
            _, origin, payload = waiting.pop()
            engine.take(payload, origin)

    for version, position, text in trail.plans:
        fold_up_to(position)
        plan, then = Plan.model_validate_json(text), state.copy()
        if _follows_a_search(plan, state.plan):  # Readings may have come while it searched.
            then.now = min(then.now, int(plan.time.timestamp()))
        if violations := check(then, plan):
            yield f"version {version} is illegal: {violations[0]}"
        if list(plan.causes) != state.causes:
            odd = sorted(set(plan.causes) ^ set(state.causes))
            yield f"version {version} has the wrong causes: {odd[:5] or 'their order or number'}"
        named.update(plan.causes)
        state.plan, state.causes = plan, []
    fold_up_to(float("inf"))
    if twice := [name for name, times in named.items() if times > 1 and _matters(trail, name)]:
        yield f"{len(twice)} events took effect twice, such as {twice[0]}"
    expected = Counter((letter.origin, letter.reason) for letter in engine.drain_dead_letters())
    found = Counter(trail.dead_letters)
    yield from (f"the dead letter of {origin} is missing" for origin, _ in expected - found)
    yield from (f"{origin} has a dead letter too many" for origin, _ in found - expected)
    last = load(trail.snapshot)
    if wrong := [part for part in _STATE if getattr(last, part) != getattr(state, part)]:
        yield f"the last snapshot differs from the replay in {', '.join(wrong)}"
    yield from record_differences(trail.day_entries, engine.drain_day_entries())


def _follows_a_search(plan: Plan, last: Plan | None) -> bool:
    """A search that moves nobody still brings forecasts, under the `solver` of the last plan."""
    return plan.solver != "repair" or only_foresees(last, plan)


def _matters(trail: AuditTrail, name: str) -> bool:
    """A reading's id is remembered for only an hour, since a repeat of it changes nothing."""
    events = (json.loads(event.payload) for event in trail.events)
    return not any(each["id"] == name and each["type"] == "sar.reading" for each in events)


def _version(plan: bytes) -> int:
    return int(json.loads(plan)["version"])
