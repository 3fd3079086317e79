"""What a step that could start soon may do: start on a free resource, give way, or wait."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple

import numpy as np

from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData
from solvers.floor.uncertainty.futures import Futures, Outcomes

_DECIDE_WITHIN_SECONDS = 20 * 60
_MAX_RIVALS = 4
_WAIT_SECONDS = (180, 480)
_NO_WAIT_SECONDS = 60


class Decision(NamedTuple):
    """What one step does."""

    step: int
    time: int
    """When it starts, or until when it waits."""
    resources: tuple[int, ...] | None
    """One for each of its requirements. None if it waits."""
    unless_shorter: int = 0
    """While it waits, it takes at once any resource on which it is shorter than this."""


def requirements_of(data: ProblemData, s: int) -> slice:
    return slice(data.steps["first_requirement"][s], data.steps["end_requirement"][s])


class Choices:
    """The decisions that are open, given those taken so far."""

    def __init__(self, futures: Futures) -> None:
        self._futures, self._rollout, self._data = futures, futures.rollout, futures.data
        self._limit = futures.encoding.problem.now + _DECIDE_WITHIN_SECONDS
        self._settled = np.zeros(len(self._data.steps), np.bool_)

    def next(self) -> list[Decision]:
        """For the first step that is sure to be able to start. The rule's own choice is first."""
        starts, steps = self._rollout.outcome.steps["start"], self._futures.certain_starts()
        steps = steps[~self._settled[steps] & (starts[steps] <= self._limit)]
        if not len(steps):
            return []
        s = int(steps[np.lexsort((self._rollout.steps["priority"][steps], starts[steps]))[0]])
        usual = self._as_played(s)
        if self._data.steps["pin"][s] != NONE:
            return [usual]
        if self._data.cases["emergency"][self._data.steps["case"][s]]:
            return list(dict.fromkeys([usual, *self._starts_of(s)]))
        taken = set(usual.resources or ())
        weights = self._data.cases["weight"][self._data.steps["case"]]
        rivals = self._rivals(taken, weights >= weights[s])
        # Waiting would be another way to let somebody of lower priority pass.
        may_wait = self._rollout.steps["paced"][s] or not self._rivals(taken, weights < weights[s])
        waits = self._waits(usual) if may_wait else ()
        instead = [each for rival in rivals for each in self._starts_of(rival)]
        instead = [each for each in instead if not taken.isdisjoint(each.resources or ())]
        return list(dict.fromkeys([usual, *self._starts_of(s), *instead, *waits]))

    def settle(self, decision: Decision) -> None:
        self._suppose(decision)
        self._settled[decision.step] = True

    def outcomes_with(self, decision: Decision) -> Outcomes:
        with self._for_a_moment(decision.step):
            self._suppose(decision)
            return self._futures.play()

    def _suppose(self, decision: Decision) -> None:
        """Write it into the rollout."""
        state = self._rollout.steps[decision.step]
        state["decided"] = True
        if decision.resources is None:
            state["waits_until"], state["unless_shorter"] = decision.time, decision.unless_shorter
        else:
            state["first"] = True
            state["priority"] = np.count_nonzero(self._settled) - len(self._settled)
            rows = requirements_of(self._data, decision.step)
            self._rollout.requirements["fixed"][rows] = decision.resources
            zone = self._data.resources["zone"][list(decision.resources)].max(initial=NONE)
            if zone != NONE:
                self._rollout.cases["zone"][self._data.steps["case"][decision.step]] = zone

    def _as_played(self, s: int) -> Decision:
        outcome = self._rollout.outcome
        resources = outcome.requirements["resource"][requirements_of(self._data, s)]
        return Decision(s, int(outcome.steps["start"][s]), tuple(resources.tolist()))

    def _options(self, k: int) -> Array:
        requirement = self._data.requirements[k]
        return self._data.options[requirement["first_option"] : requirement["end_option"]]

    def _waits(self, usual: Decision) -> Iterator[Decision]:
        step, paced = self._data.steps[usual.step], self._rollout.steps["paced"][usual.step]
        # Putting off a step that leads up to a scan frees no scanner.
        ends_chain = usual.step + 1 == self._data.chains["end_step"][step["chain"]]
        if step["max_wait"] < FOREVER or not (paced or (usual.resources and ends_chain)):
            return
        times = {usual.time + seconds for seconds in _WAIT_SECONDS}
        planned, seconds = int(self._futures.plan.steps["start"][usual.step]), 0
        if planned > usual.time + _NO_WAIT_SECONDS:
            times.add(planned)
        if usual.resources and step["length_by_resource"] and not paced:
            options = self._options(step["first_requirement"])
            seconds = int(options["seconds"][options["resource"] == usual.resources[0]][0])
        yield from (Decision(usual.step, time, None, seconds) for time in sorted(times))

    def _rivals(self, taken: set[int], among: Array) -> list[int]:
        """The steps that the rule left waiting, and that could have used one of these resources."""
        states, rivals = self._rollout.steps, []
        waiting = np.flatnonzero(states["queued"] & ~states["begun"] & ~self._settled & among)
        for s in waiting[np.argsort(states["priority"][waiting])].tolist():
            rows = requirements_of(self._data, s)
            options = (self._options(k)["resource"].tolist() for k in range(rows.start, rows.stop))
            if not all(map(taken.isdisjoint, options)):
                rivals.append(s)
                if len(rivals) == _MAX_RIVALS:
                    break
        return rivals

    def _starts_of(self, s: int) -> list[Decision]:
        """The step going first, in each zone, and on each resource that sets its length."""
        step, states = self._data.steps[s], self._rollout.steps
        k, fixed = step["first_requirement"], self._rollout.requirements["fixed"]
        if k == step["end_requirement"]:
            return []
        is_free = step["length_by_resource"] and fixed[k] == NONE
        resources = self._options(k)["resource"].tolist() if is_free else [fixed[k]]
        found = []
        with self._for_a_moment(s):
            states["first"][s] = True
            for zone, resource in product(self._zones(s), resources):
                self._rollout.cases["zone"][step["case"]], fixed[k] = zone, resource
                starts = s in self._futures.certain_starts()
                displaces = not states["begun"][self._settled & states["first"]].all()
                if starts and not displaces and self._as_played(s).time <= self._limit:
                    found.append(self._as_played(s))
        return found

    def _zones(self, s: int) -> Sequence[int]:
        """A patient's zone is chosen with the first step that takes them into one."""
        step, c = self._data.steps[s], self._data.steps["case"][s]
        case, planned = self._data.cases[c], self._rollout.cases["zone"][c]
        is_open = step["zoned"] and case["zone"] == NONE and not case["has_pins"]
        if is_open and not self._settled[case["first_step"] : case["end_step"]].any():
            return range(self._data.parameters["zones"][0])
        return [planned]

    @contextmanager
    def _for_a_moment(self, s: int) -> Iterator[None]:
        """Afterwards, take back whatever was supposed of this step."""
        rollout, rows, c = (
            self._rollout,
            requirements_of(self._data, s),
            self._data.steps["case"][s],
        )
        fixed, zones = rollout.requirements["fixed"], rollout.cases["zone"]
        saved = rollout.steps[s].copy(), fixed[rows].copy(), zones[c]
        yield
        rollout.steps[s], fixed[rows], zones[c] = saved
