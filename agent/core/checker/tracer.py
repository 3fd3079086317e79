"""The rules on doses and the batches that they come from."""

import math
from collections import defaultdict
from collections.abc import Iterator

from agent.core.checker.plan_view import PlanView, Use
from agent.core.checker.violation import Violation
from agent.core.state.model import Batch, FloorState

# Sums of the same doses in another order differ in their last bits.
_ROUNDING = 1e-9


def doses_come_from_a_usable_batch(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        if use.rules.dose is None:
            if use.batch is not None:
                yield Violation("batch", f"{use} has no dose, but names the batch {use.batch}")
        elif flaw := _flaw(view.state.batches.get(use.batch or ""), use.rules.dose.tracer, use):
            yield Violation("batch", f"{use} draws from {use.batch}, which {flaw}")


def _flaw(batch: Batch | None, tracer: str, use: Use) -> str | None:
    if batch is None:
        return "is not a known batch"
    if batch.tracer != tracer:
        return f"is {batch.tracer}, not {tracer}"
    if batch.status == "recalled":
        return "is recalled"
    if use.start < batch.arrives_at:
        return f"arrives {batch.arrives_at - use.start} s later"
    if batch.expires_at is not None and use.start > batch.expires_at:
        return f"expires {use.start - batch.expires_at} s earlier"
    return None


def batches_are_not_overdrawn(view: PlanView) -> Iterator[Violation]:
    state, planned = view.state, planned_draws(view)
    if not planned:
        return
    left = {batch: state.batches[batch].mbq for batch in planned}
    draws = [run.draw for case in state.cases.values() for run in case.runs.values() if run.draw]
    for draw in (*draws, *state.spent):
        if draw.batch in left:
            left[draw.batch] -= _calibrated(state, state.batches[draw.batch], draw.mbq, draw.at)
    for batch, mbq in planned.items():
        if mbq > left[batch] + _ROUNDING * state.batches[batch].mbq:
            detail = f"{mbq:.3f} MBq of {batch} are planned, and {left[batch]:.3f} MBq are left"
            yield Violation("overdrawn", detail)


def planned_draws(view: PlanView) -> dict[str, float]:
    """Calibrated MBq by batch."""
    state = view.state
    drawn: defaultdict[str, float] = defaultdict(float)
    for use in view.planned_steps:
        if (dose := use.rules.dose) is None:
            continue
        batch = state.batches.get(use.batch or "")
        if batch is not None and batch.tracer == dose.tracer:
            mbq = dose.mbq_for(use.case.weight_kg or state.facility.default_weight_kg)
            drawn[batch.id] += _calibrated(state, batch, mbq, use.start)
    return drawn


def _calibrated(state: FloorState, batch: Batch, mbq: float, at: int) -> float:
    half_life = state.facility.tracers_by_id[batch.tracer].half_life_seconds
    try:
        return mbq * math.exp2((at - batch.calibrated_at) / half_life)
    except OverflowError:  # A day is over a thousand half-lives of Rb-82.
        return math.inf
