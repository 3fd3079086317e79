"""Runs from before Slotwise, or from beside it. One that is sent twice counts once."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from operator import attrgetter

from agent.core.state.learning import samples
from agent.core.state.learning.learned import Learned
from agent.core.state.learning.lengths import ANYWHERE, WINDOW, StepHistory
from agent.core.state.learning.listed import listed_seconds, place_among
from agent.core.state.learning.minutes import believable
from agent.core.state.learning.planned import with_planned
from agent.core.state.learning.samples import Sample
from agent.core.state.validation import known_procedure, known_resource, optional_instant
from schemas.events import PastRun
from schemas.facility import Facility
from schemas.rejection import Rejection

Place = tuple[str, str, str]
"""A procedure, a step and the resource by which it is learned."""

_SAME_START_SECONDS = 60
"""A sheet's times are often rounded to the minute."""
_BY_START = attrgetter("at")


def seeded(learned: Learned, facility: Facility, runs: tuple[PastRun, ...]) -> Learned:
    """Raises `Rejection` if a run names what the facility lacks."""
    found: defaultdict[Place, list[Sample]] = defaultdict(list)
    alike: Counter[tuple[Place, int, float]] = Counter()
    for run in runs:
        place, log_ratio = measure(facility, run)
        start = optional_instant(facility, run.start, "start") or 0
        if log_ratio is not None:
            alike[place, start, run.minutes] += 1
            tag = samples.tag_of(run.minutes, alike[place, start, run.minutes])
            found[place].append(Sample(start, tag, log_ratio))
    lengths = learned.lengths
    for (procedure, step, resource), new in found.items():
        window = _merged(learned.lengths.history(procedure, step), resource, new)
        lengths = lengths.with_window(procedure, step, resource, window)
    learned = replace(learned, lengths=lengths)
    for procedure, step, _ in found:
        listed = facility.procedures_by_id[procedure].steps_by_id[step]
        learned = with_planned(learned, facility, procedure, listed)
    return learned


def measure(facility: Facility, run: PastRun) -> tuple[Place, float | None]:
    """With the logarithm of its length over the listed one, unless that is past belief."""
    procedure = known_procedure(facility, run.procedure)
    if (step := procedure.steps_by_id.get(run.step)) is None:
        steps = ", ".join(procedure.steps_by_id)
        why = f"{procedure.id} has no step {run.step!r}; its steps are {steps}"
        raise Rejection("unknown_step", why)
    resource = known_resource(facility, run.resource).id if run.resource else ANYWHERE
    place = place_among(step, (resource,))
    # A held scanner is no place, though it may set the time of a protocol.
    on = place if isinstance(step.minutes, dict) else resource
    listed = listed_seconds(facility, procedure.id, step, on)
    seconds = 60 * (run.minutes - step.wait.stretch * step.wait.min_minutes)
    log_ratio = math.log(seconds / listed) if believable(seconds, listed) else None
    return (procedure.id, step.id, place), log_ratio


def _merged(history: StepHistory, resource: str, new: list[Sample]) -> bytes:
    """The latest of both. Runs with no date count as the oldest, in the order given."""
    old = samples.unpack(history.windows.get(resource, b""))
    names = {(sample.at, sample.tag) for sample in old}
    starts = [
        sample.at
        for name, window in history.windows.items()
        if name == resource or ANYWHERE in (name, resource)
        for sample in samples.unpack(window)
    ]
    new = [
        sample
        for sample in sorted(new, key=_BY_START)[-WINDOW:]
        if (sample.at, sample.tag) not in names
        and not (sample.at and any(abs(sample.at - at) <= _SAME_START_SECONDS for at in starts))
    ]
    return samples.pack(sorted(new + old, key=_BY_START)[-WINDOW:] if new else old)
