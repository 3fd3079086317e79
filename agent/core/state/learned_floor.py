"""What is learned, beside what is listed."""

from collections.abc import Iterator

import numpy as np

from agent.core.state.learning import samples
from agent.core.state.learning.lengths import ANYWHERE, GRID
from agent.core.state.learning.listed import listed_seconds, places, protocol_seconds
from agent.core.state.learning.punctuality import NO_SHOW
from agent.core.state.model import FloorState
from schemas.facility import Step
from schemas.learned import LearnedFloor, LearnedLength, LearnedPunctuality


def learned_floor(state: FloorState) -> LearnedFloor:
    lengths = (
        length
        for procedure in state.facility.procedures
        for step in procedure.steps
        for length in _lengths(state, procedure.id, step)
    )
    seen = samples.values(state.learned.punctuality.window)
    timed = seen[np.isfinite(seen)]
    punctuality = LearnedPunctuality(
        appointments=len(seen),
        no_shows=int(np.sum(seen == NO_SHOW)),
        arrivals=len(timed),
        median_minutes_late=_minutes(np.median(timed)) if len(timed) else None,
    )
    return LearnedFloor(facility=state.facility.id, lengths=tuple(lengths), punctuality=punctuality)


def _lengths(state: FloorState, procedure: str, step: Step) -> Iterator[LearnedLength]:
    lengths, planned = state.learned.lengths, state.learned.planned.get(procedure, {})
    windows = lengths.history(procedure, step.id).windows
    ends = np.interp([0.1, 0.9], GRID, lengths.shape)
    for resource in places(step) or (ANYWHERE,):
        listed = listed_seconds(state.facility, procedure, step, resource)
        protocol = protocol_seconds(state.facility, procedure, step.id, resource)
        ratio, spread, _ = lengths.estimate(procedure, step.id, resource)
        low, high = listed * ratio * np.exp(spread * ends - spread**2 / 2)
        minutes = planned.get(step.id, {}).get(resource)
        yield LearnedLength(
            procedure=procedure,
            step=step.id,
            resource=resource or None,
            runs=sum(samples.count(windows.get(name, b"")) for name in {resource, ANYWHERE}),
            listed=_minutes(listed),
            mean=_minutes(listed * ratio),
            low=_minutes(low),
            high=_minutes(high),
            planned=_minutes(minutes * 60 + protocol if minutes else listed),
        )


def _minutes(seconds: float) -> float:
    return round(float(seconds) / 60, 1)
