"""Choosing what starts next, and where, by its expected cost over sampled futures.

This is a rollout algorithm. Each step that is sure to be able to start soon is decided in turn, by
playing each of its choices through the same futures.
"""

from typing import NamedTuple

import numpy as np

from solvers.floor.kernels.records import Solution
from solvers.floor.outlook import ChosenWait
from solvers.floor.uncertainty.choices import Choices, Decision
from solvers.floor.uncertainty.draws import standard_error
from solvers.floor.uncertainty.following import following, is_planned
from solvers.floor.uncertainty.futures import Futures, Outcomes

# docs/uncertainty.md gives the reasons for these.
_LOOK_AHEAD_SECONDS = 90 * 60
_MAX_DECISIONS = 8
_DOUBT_OF_START, _DOUBT_OF_WAIT, _DOUBT_OF_PLAN = 0.2, 1.5, 2.0
"""A gain must exceed this many of its standard errors."""
_MIN_GAIN = 1.0


class _Pause(NamedTuple):
    """A start that is passed over, and how the day goes with it and without."""

    start: Decision
    starting: Outcomes
    waiting: Outcomes


def dispatched(futures: Futures) -> tuple[Solution, list[ChosenWait]]:
    """The plan of `futures`, changed to follow the best decisions, and who waits on purpose."""
    futures.look_ahead(_LOOK_AHEAD_SECONDS)
    as_planned, choices = futures.play(as_planned=True), Choices(futures)
    decisions, pauses = list[Decision](), []
    while len(decisions) < _MAX_DECISIONS and (options := choices.next()):
        best = 0
        if len(options) > 1:
            outcomes = [choices.outcomes_with(option) for option in options]
            best = _best(futures, options, outcomes)
            if options[best].resources is None:
                pauses.append(_Pause(options[0], outcomes[0], outcomes[best]))
        choices.settle(options[best])
        decisions.append(options[best])
    solution = futures.plan
    if not all(is_planned(futures, decision) for decision in decisions):
        decided = futures.play()
        # Where little is uncertain, a plan that was searched for beats any rule.
        gains = decided.costs - as_planned.costs
        if gains.mean() >= _DOUBT_OF_PLAN * standard_error(gains):
            pauses += [_Pause(d, decided, as_planned) for d in decisions if d.resources]
        else:
            solution = following(futures, decisions)
            # A start that the plan's rules refuse has no measured gain.
            pauses += [_Pause(d, decided, decided) for d in decisions if d.resources]
    waits = (_wait(futures, solution, pause) for pause in pauses)
    return solution, [wait for wait in waits if wait]


def _best(futures: Futures, options: list[Decision], outcomes: list[Outcomes]) -> int:
    """The planned start, or else the rule's, unless another choice is surely better."""
    costs = np.array([each.costs for each in outcomes])
    starts = np.array([option.resources is not None for option in options])
    default = int(np.argmax(starts & [is_planned(futures, option) for option in options]))
    gains = costs[default] - costs
    doubt = np.where(starts, _DOUBT_OF_START, _DOUBT_OF_WAIT) * standard_error(gains)
    sure = gains.mean(axis=1) - doubt - _MIN_GAIN
    sure[default] = 0
    return int(np.argmax(sure))


def _wait(futures: Futures, solution: Solution, pause: _Pause) -> ChosenWait | None:
    """None unless the step could start now, and what it would take stands idle."""
    encoding, (start, starting, waiting) = futures.encoding, pause
    data, now, s = encoding.data, encoding.problem.now, start.step
    placed = solution.chains["placed"][data.steps["chain"]] & ~data.steps["started"]
    starts_now = placed & (solution.steps["start"] <= now)
    in_use = solution.requirements["resource"][starts_now[data.requirements["step"]]]
    if start.time > now or starts_now[s] or np.isin((start.resources or ())[:1], in_use).any():
        return None
    c, visits, names = data.steps["case"][s], encoding.problem.visits, encoding.tables.resource_ids
    safer, sooner = starting.missed - waiting.missed, starting.ends - waiting.ends
    gainer = int(np.argmax(safer if safer.max() > 0 else sooner * futures.data.cases["weight"]))
    return ChosenWait(
        visits[c].id,
        visits[c].procedure.steps[s - encoding.first_steps[c]].id,
        names[start.resources[0]] if start.resources else None,
        visits[gainer].id,
        float(sooner[gainer]),
        (float(starting.missed[gainer]), float(waiting.missed[gainer])),
    )
