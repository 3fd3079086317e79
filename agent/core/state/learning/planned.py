"""The lengths for planning. They seldom change, since each change moves patients."""

from dataclasses import replace

from agent.core.state.learning.learned import Learned
from agent.core.state.learning.lengths import ANYWHERE
from agent.core.state.learning.listed import listed_seconds, places, protocol_seconds
from agent.core.state.learning.minutes import LEAST_SECONDS, rounded_minutes
from schemas.facility import Facility, Step

_MIN_RUNS = 3
_MIN_CHANGE, _STANDARD_ERRORS = 0.04, 1.5
"""A planned length stands until the estimate is this share away, and clear of chance.

A step that hardly varies is followed more closely.
"""


def with_planned(learned: Learned, facility: Facility, procedure: str, step: Step) -> Learned:
    """Bring one step's planned lengths up to date."""
    of_procedure = learned.planned.get(procedure, {})
    old, new, as_listed = of_procedure.get(step.id, {}), {}, True
    enough = learned.lengths.history(procedure, step.id).runs >= _MIN_RUNS
    for resource in (*places(step), ANYWHERE) if enough else ():
        listed = listed_seconds(facility, procedure, step, resource)
        # No plan can run a protocol faster than its timeline, so `minutes` takes the difference.
        protocol = protocol_seconds(facility, procedure, step.id, resource)
        listed_minutes = max(listed - protocol, LEAST_SECONDS) / 60
        minutes = old.get(resource, listed_minutes)
        estimate = learned.lengths.estimate(procedure, step.id, resource)
        mean = listed * estimate.ratio
        share = max(min(_MIN_CHANGE, estimate.spread), _STANDARD_ERRORS * estimate.doubt)
        off, best = abs(mean - protocol - minutes * 60), rounded_minutes(mean - protocol)
        if off > max(share * mean, abs(mean - protocol - best * 60) + LEAST_SECONDS):
            minutes = best
        new[resource], as_listed = minutes, as_listed and minutes == listed_minutes
    if (new := {} if as_listed else new) == old:
        return learned
    steps = {name: each for name, each in (of_procedure | {step.id: new}).items() if each}
    planned = {name: each for name, each in (learned.planned | {procedure: steps}).items() if each}
    return replace(learned, planned=planned)
