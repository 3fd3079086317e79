"""When each started step ran: as reported, and otherwise as it must have."""

import math
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agent.core.state.cases.attempts import Attempt
from agent.core.state.learning.listed import handling_seconds
from agent.core.state.protocols import TimedProtocol
from schemas.facility import Procedure, Step
from schemas.protocol import Protocol
from schemas.values import whole_seconds


class StepTimes(NamedTuple):
    """When a started step began, and its real or expected end."""

    start: int
    end: int
    done: bool


class _Known(NamedTuple):
    """What the reports alone say of the work up to some point."""

    certain: int = 0
    """It was not over before this."""
    likely: int = 0
    """It was expected to be over by this."""


def started_steps(procedure: Procedure, attempts: Mapping[str, Attempt]) -> list[Step]:
    """Those reported and all that come before them, in the procedure's order."""
    begun = {step for step, a in attempts.items() if a.begun and step in procedure.steps_by_id}
    begun = begun.union(*(procedure.earlier[step] for step in begun))
    return [step for step in procedure.steps if step.id in begun]


def spans(
    steps: Sequence[Step],
    attempts: defaultdict[str, Attempt],
    resources: Mapping[str, tuple[str, ...]],
    held: Mapping[int, str],
    exams: Mapping[str, TimedProtocol],
    own_minutes: Mapping[str, float],
    learned: Mapping[str, float | None],
) -> dict[str, StepTimes]:
    seconds = {s.id: handling_seconds(s, resources[s.id], learned[s.id]) for s in steps}
    for name in exams.keys() & seconds.keys():
        seconds[name] += exams[name].seconds(resources[name], held)
    seconds |= {name: whole_seconds(minutes) for name, minutes in own_minutes.items()}
    starts, latest_ends = _work_backwards(steps, attempts, seconds)
    found: dict[str, StepTimes] = {}
    for step in steps:
        attempt, start = attempts[step.id], starts[step.id]
        end = attempt.completed_at
        if end is None:
            wait = start - max((found[s].end for s in step.after), default=start)
            end = attempt.expected_end(start, seconds[step.id] + _stretch(step, wait))
            end = min(end, latest_ends.get(step.id, end))
        done = attempt.completed_at is not None or step.id in latest_ends
        found[step.id] = StepTimes(start, max(start, end), done)
    return found


def fingerprint(protocol: Protocol) -> int:
    return zlib.crc32(protocol.model_dump_json(exclude_defaults=True).encode())


def _work_backwards(
    steps: Sequence[Step], attempts: defaultdict[str, Attempt], seconds: Mapping[str, int]
) -> tuple[dict[str, int], dict[str, int]]:
    """Each step's start, and the time by which each that has a successor must have ended."""
    starts: dict[str, int] = {}
    latest_ends = {s.id: end for s in steps if (end := attempts[s.id].over_by) is not None}
    usual_ends = dict(latest_ends)
    known: dict[str, _Known] = {}
    for step in reversed(steps):
        attempt = attempts[step.id]
        start = attempt.started_at
        if start is None:
            known = known or _known_before(steps, attempts, seconds)
            end = attempt.completed_at or usual_ends[step.id]
            latest = min(attempt.completed_at or math.inf, latest_ends.get(step.id, math.inf))
            start = _infer_start(step, seconds[step.id], end, int(latest), known[step.id])
        starts[step.id] = start
        usual = start - whole_seconds(step.wait.min_minutes)
        for before in step.after:
            latest_ends[before] = min(start, latest_ends.get(before, start))
            usual_ends[before] = min(usual, usual_ends.get(before, usual))
    return starts, latest_ends


def _known_before(
    steps: Sequence[Step], attempts: defaultdict[str, Attempt], seconds: Mapping[str, int]
) -> dict[str, _Known]:
    before: dict[str, _Known] = {}
    through: dict[str, _Known] = {}
    for step in steps:
        attempt = attempts[step.id]
        bounds = [through[s] for s in step.after] + [_Known(attempt.not_before, attempt.not_before)]
        known = _Known(max(b.certain for b in bounds), max(b.likely for b in bounds))
        before[step.id] = known
        if attempt.completed_at is not None:
            known = _Known(attempt.completed_at, attempt.completed_at)
        elif (start := attempt.started_at) is not None:
            known = _Known(start, attempt.expected_end(start, seconds[step.id]))
        through[step.id] = known
    return before


def _infer_start(step: Step, seconds: int, end: int, latest: int, before: _Known) -> int:
    """Its usual length before `end`, squeezed if need be between what is known and `latest`."""
    wait: float = whole_seconds(step.wait.min_minutes)
    if before.likely:
        wait = (end - seconds - before.likely) / (1 + step.wait.stretch)
    start = max(end - seconds - _stretch(step, wait), before.likely)
    if start < latest:
        return start
    earliest = max(before.certain, latest - seconds)
    return min((earliest + latest) // 2, latest)


def _stretch(step: Step, wait: float) -> int:
    return math.ceil(round(step.wait.stretch * max(0, wait), 6))
