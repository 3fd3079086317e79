"""How long a running step will have taken, given how long it has run."""

import math

import numpy as np

from agent.core.state.cases.attempts import Attempt
from agent.core.state.cases.run_parts import listed_for_run, own_seconds, stretch_of_run
from agent.core.state.learning.lengths import GRID
from agent.core.state.learning.listed import place_among
from agent.core.state.learning.patients import own_scale
from agent.core.state.learning.samples import Values
from agent.core.state.model import Case, FloorState

_FORECASTS = ("step.delayed", "sar.pause", "sar.pace")
_HAZARDS = -np.log1p(-GRID)
_TAIL_PER_SPREAD, _LEAST_TAIL = 0.6, 0.15
"""Past all that was seen, the time left grows in step with the time run: a Pareto tail."""
_LEAST_REPORTED_SECONDS = 60


def whole_lengths(
    state: FloorState, case: Case, step_id: str, elapsed: float, chances: Values
) -> Values:
    """The quantiles at `chances`, in seconds from the step's start. None is below `elapsed`."""
    step = state.facility.procedures_by_id[case.procedure].steps_by_id[step_id]
    run, learned = case.runs[step_id], state.learned
    estimate = learned.lengths.estimate(case.procedure, step_id, place_among(step, run.resources))
    scale = estimate.ratio * own_scale(learned.patients, case.facts.patient_key, step_id)
    mean = own_seconds(case, step_id) or listed_for_run(state, case, step) * scale
    # Only `varying` is uncertain. Pauses and stretch come on top.
    varying = mean * math.exp(-(estimate.spread**2) / 2)
    said = [r for r in case.reports if r.kind in _FORECASTS and r.step == step_id]
    said = sorted((r for r in said if r.time >= run.start), key=lambda report: report.time)
    usual = round(varying + stretch_of_run(case, step))
    expected = Attempt(forecasts=said).expected_end(run.start, usual) - run.start
    if told := [r.time for r in said if r.kind == "step.delayed" and r.moment > run.start]:
        varying = max(run.start + expected - told[-1], _LEAST_REPORTED_SECONDS)
    fixed = expected - varying
    logs = estimate.spread * learned.lengths.shape
    so_far = math.log(max(elapsed - fixed, 1e-3) / varying)
    tail, further = _TAIL_PER_SPREAD * estimate.spread, -np.log1p(-chances)
    if so_far > logs[-1] + 1 / varying:
        return elapsed + max(tail, _LEAST_TAIL) * further * max(elapsed - fixed, mean / 2)
    hazards = further + (np.interp(so_far, logs, _HAZARDS) if so_far > logs[0] else 0)
    drawn = np.interp(hazards, _HAZARDS, logs) + tail * np.maximum(hazards - _HAZARDS[-1], 0)
    lengths: Values = np.maximum(fixed + varying * np.exp(drawn), elapsed)
    return lengths


def median_length(state: FloorState, case: Case, step: str, elapsed: float) -> int:
    """In seconds from the step's start."""
    return round(float(whole_lengths(state, case, step, elapsed, np.array([0.5]))[0]))
