"""What is learned, carried over to a new facility file."""

import math
from dataclasses import replace

from agent.core.state.learning import samples
from agent.core.state.learning.learned import Learned
from agent.core.state.learning.lengths import ANYWHERE, Lengths, StepHistory
from agent.core.state.learning.listed import listed_seconds, places
from agent.core.state.learning.planned import with_planned
from schemas.facility import Facility, Step

_CLOSE_ENOUGH = 0.1
"""A new listing this near to the runs agrees with them."""


def refit(learned: Learned, old: Facility, new: Facility) -> Learned:
    """Runs are dropped with their step or resource, or when the listing moves away from them."""
    steps: dict[str, dict[str, StepHistory]] = {}
    planned = {}
    for procedure, histories in learned.lengths.steps.items():
        kept = dict(learned.planned.get(procedure, {}))
        for name, history in histories.items():
            was, step = _step(old, procedure, name), _step(new, procedure, name)
            before, after = _listing(old, procedure, was), _listing(new, procedure, step)
            if before != after or (was and step and was.minutes != step.minutes):
                kept.pop(name, None)
            windows = {
                resource: _relisted(history, resource, shift)
                for resource, shift in _shifts(before, after).items()
                if resource in history.windows
            }
            if windows := {resource: window for resource, window in windows.items() if window}:
                steps.setdefault(procedure, {})[name] = StepHistory(windows)
        if kept:
            planned[procedure] = kept
    learned = replace(learned, lengths=Lengths(steps), planned=planned)
    for procedure, histories in steps.items():
        for name in histories:
            step = new.procedures_by_id[procedure].steps_by_id[name]
            learned = with_planned(learned, new, procedure, step)
    return learned


def _step(facility: Facility, procedure: str, step: str) -> Step | None:
    known = facility.procedures_by_id.get(procedure)
    return known.steps_by_id.get(step) if known else None


def _listing(facility: Facility, procedure: str, step: Step | None) -> dict[str, float]:
    if step is None:
        return {}
    names = (*places(step), ANYWHERE)
    return {name: listed_seconds(facility, procedure, step, name) for name in names}


def _shifts(before: dict[str, float], after: dict[str, float]) -> dict[str, float]:
    """The logarithm of each new listing over the old. Resources that come or go change none."""
    shifts = {name: math.log(after[name] / before[name]) for name in before if name in after}
    if staying := [name for name in shifts if name != ANYWHERE]:
        was, now = (sum(listing[name] for name in staying) for listing in (before, after))
        shifts[ANYWHERE] = math.log(now / was)
    return shifts


def _relisted(history: StepHistory, resource: str, shift: float) -> bytes:
    """A listing that comes nearer to the runs is a correction. Any other announces new work."""
    window, level = history.windows[resource], history.summary.levels[resource].mean
    if not shift:
        return window
    if abs(level - shift) > max(abs(level), _CLOSE_ENOUGH):
        return b""
    return samples.pack([s._replace(value=s.value - shift) for s in samples.unpack(window)])
