"""SAR readings within their limits, from JSON text through the engine; and what they leave behind.

One synthetic exam runs for hours with a reading each second, beside a queue of booked patients.
"""

import gc
import json
import time
import tracemalloc
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import typer
from pydantic_core import from_json

from agent.core.planning.engine import Engine, warm_up
from benchmarks.offline import verdict
from harness.strict import StrictObserver
from schemas.facility import Facility

_TARGET = 5000
_MAX_GROWTH = 1.05
_START = datetime(2026, 3, 2, 8, tzinfo=UTC)
_SEGMENT, _DEAD, _QUEUE = 10, 8, 30
# Powers while a segment runs. The second keeps both means between 90% and 100% of their limits.
_LOADS = {"well within the limits": 2.0, "near the limits": 3.45}


def _event(name: str, kind: str, second: int, **fields: object) -> str:
    moment = (_START + timedelta(seconds=second)).isoformat()
    return json.dumps({"id": name, "type": kind, "facility": "mri", "time": moment} | fields)


def _scanning(seconds: int, w_per_kg: float, with_protocol: bool) -> Engine:
    step: dict[str, Any] = {"id": "scan", "minutes": {"mr1": 5 + seconds / 60}}
    if with_protocol:
        scan = {"id": "t2", "segments": seconds // (_SEGMENT + _DEAD) + 2, "seconds": _SEGMENT}
        scan |= {"dead_seconds": _DEAD, "limited_by": "sar", "w_per_kg": w_per_kg}
        step |= {"minutes": {"mr1": 5}, "protocol": {"scans": [scan]}}
    short = {"id": "scan", "minutes": {"mr1": 10}}
    facility = {
        "id": "mri",
        "timezone": "UTC",
        "resources": [{"id": "mr1", "sar": {"mode": "normal"}, "interleaves": True}],
        "procedures": [{"id": "long", "steps": [step]}, {"id": "short", "steps": [short]}],
    }
    engine = Engine(Facility.model_validate(facility), observer=StrictObserver())
    later = (_START + timedelta(seconds=seconds + 600)).isoformat()
    events = [
        _event(f"b{n}", "case.booked", 0, case=f"B{n}", procedure="short", appointment=later)
        for n in range(_QUEUE)
    ]
    events.append(_event("a", "case.booked", 0, case="A", procedure="long"))
    events.append(_event("s", "step.started", 0, case="A", step="scan"))
    for event in events:
        engine.take(event, "benchmark")
    engine.repair()
    return engine


def _readings(first: int, stop: int, w_per_kg: float) -> Iterator[str]:
    for second in range(first, stop):
        power = w_per_kg if second % (_SEGMENT + _DEAD) < _SEGMENT else 0.0
        yield _event(
            f"r{second}", "sar.reading", second + 1, resource="mr1", w_per_kg=power, seconds=1
        )


def _feed(engine: Engine, readings: Iterator[str] | list[str]) -> None:
    assert engine.plan is not None
    steps = engine.plan.steps
    for reading in readings:
        engine.take(reading, "benchmark")
        engine.repair()
    if engine.plan.steps != steps or any(a.kind == "sar_limit" for a in engine.plan.alerts):
        raise SystemExit("readings within limits moved a step or raised sar_limit")


def _speed(seconds: int, load: str, with_protocol: bool) -> None:
    engine = _scanning(seconds, _LOADS[load], with_protocol)
    readings = list(_readings(0, seconds, _LOADS[load]))
    began = time.perf_counter()
    _feed(engine, readings)
    rate = seconds / (time.perf_counter() - began)
    versions = engine.plan.version - 1 if engine.plan else 0
    print(f"  {load}: {rate:,.0f} a second, {versions} new versions: {verdict(rate >= _TARGET)}")


def _growth(seconds: int, with_protocol: bool) -> None:
    """Between the end of the first third, when the bounded memories are full, and the end."""
    power = min(_LOADS.values())
    tracemalloc.start()
    # Pydantic keeps the last 16,384 short texts that it read. Filling that now keeps it level.
    from_json(json.dumps([f"{n:016}" for n in range(100_000)]))
    engine, sizes = _scanning(seconds, power, with_protocol), []
    for first, stop in ((0, seconds // 3), (seconds // 3, seconds)):
        _feed(engine, _readings(first, stop, power))
        gc.collect()
        sizes.append((tracemalloc.get_traced_memory()[0], len(engine.snapshot())))
    tracemalloc.stop()
    for name, (early, late) in zip(("memory", "snapshot"), zip(*sizes, strict=True), strict=True):
        print(
            f"  {name}: {early / 1000:.1f} kB after {seconds // 3:,} readings, "
            f"{late / 1000:.1f} kB after {seconds:,}: {verdict(late <= early * _MAX_GROWTH)}"
        )


def main(readings: int = 9000) -> None:
    warm_up()
    for with_protocol in (False, True):
        print(f"A step {'with' if with_protocol else 'without'} a protocol, {readings:,} readings")
        for load in _LOADS:
            _speed(readings, load, with_protocol)
        _growth(readings, with_protocol)


if __name__ == "__main__":
    typer.run(main)
