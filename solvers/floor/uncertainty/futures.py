"""A schedule, set up to be played through sampled futures."""

from typing import NamedTuple

import numpy as np

from solvers.floor.encoding import copy_solution, copy_table
from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData, Solution
from solvers.floor.kernels.rollout import records
from solvers.floor.kernels.rollout.playing import play_futures
from solvers.floor.kernels.rollout.records import Rollout
from solvers.floor.uncertainty.draws import FUTURES, Draws

_LEAD_SECONDS = 60 * 60
"""A step that leads up to a scan starts no more than this before it is planned to."""
# docs/uncertainty.md gives the reasons for these.
_MISSED_WINDOW_COST, _MISSED_MINUTE_COST = 200, 10
_WEIGHT_POWER = 0.1
_NEAR_MISS_COST, _MARGIN_SHARE = 100, 0.4
_SHORT_FIRST = 2
_TIGHT_WINDOW_SECONDS = 30 * 60


class Outcomes(NamedTuple):
    """What came of playing every future once."""

    costs: Array
    """By future."""
    ends: Array
    """By case: the mean of its last end, in seconds from now."""
    missed: Array
    """By case: the share of futures in which it missed a maximum wait."""


class Futures:
    """One thread at a time may use it. Decisions are written into its `rollout`."""

    def __init__(self, draws: Draws, plan: Solution) -> None:
        encoding = self.encoding = draws.encoding
        self.plan = plan
        data = self.data = _unpublished(encoding.data)
        placed = plan.chains["placed"][data.steps["chain"]] & ~data.steps["started"]
        playing = np.unique(data.steps["case"][placed])
        self._case_order = playing[np.argsort(data.cases["release"][playing], kind="stable")]
        self._steps, cases = self._step_states(), self._case_states(placed)
        self._steps["seconds"], self._steps["scale"] = draws.seconds, draws.scales
        self._allow_for_walks(cases["zone"])
        outages = encoding.outages[data.resources["capacity"][encoding.outages["resource"]] > 1]
        outages = outages[np.argsort(outages["resource"], kind="stable")]
        resources = self._resource_states(outages)
        self.rollout = Rollout(
            data=data,
            outcome=copy_solution(plan),
            settings=self._settings(),
            steps=self._steps,
            requirements=self._requirement_states(),
            resources=resources,
            cases=cases,
            case_order=self._case_order,
            units=np.zeros(resources["end_unit"][-1], np.int64),
            outages=outages,
            running=draws.running,
            option_seconds=draws.option_seconds,
            draws=draws.lengths.reshape(-1),
            arrivals=draws.arrivals.reshape(-1),
            restored=draws.restored.reshape(-1),
            queue=np.zeros(len(data.steps), np.int64),
            costs=np.zeros(FUTURES),
            starts=np.full(len(data.steps) * FUTURES, FOREVER),
            overtime=np.zeros(len(resources) * FUTURES, np.int64),
        )

    def look_ahead(self, seconds: int) -> None:
        """Play only the cases that could start this soon."""
        releases = self.data.cases["release"][self._case_order]
        limit = self.encoding.problem.now + seconds
        self.rollout.settings["cases"] = np.searchsorted(releases, limit, "right")

    def play(self, *, as_planned: bool = False, recording: bool = False) -> Outcomes:
        """Each step starts when it can or, `as_planned`, only at and after its planned place.

        `recording` leaves each future's starts and overtime in the rollout.
        """
        rollout = self.rollout
        rollout.settings["follow_plan"], rollout.overtime[:] = as_planned, 0
        play_futures(rollout, FUTURES, recording)
        rollout.settings["follow_plan"] = False
        ends, missed = rollout.cases["total_end"], rollout.cases["missed"]
        return Outcomes(rollout.costs.copy(), ends / FUTURES, missed / FUTURES)

    def certain_starts(self) -> Array:
        """The steps that would start without any further news. Their places are in the outcome."""
        play_futures(self.rollout, 0, False)
        return np.flatnonzero(self.played_steps())

    def with_planned_lengths(self) -> Solution:
        """The one future in which everybody comes when due, and steps last as planned."""
        data, now, means = self.data, self.encoding.problem.now, self._steps.copy()
        self._steps["seconds"], self._steps["scale"] = data.steps["seconds"], 1
        lengths = np.where(data.steps["started"], self.plan.steps["end"] - now, 1.0)
        rollout = self.rollout._replace(
            option_seconds=data.options["seconds"].astype(float),
            draws=np.repeat(lengths, FUTURES),
            arrivals=np.repeat(data.cases["release"], FUTURES),
        )
        play_futures(rollout, 1, False)
        self._steps["seconds"], self._steps["scale"] = means["seconds"], means["scale"]
        return rollout.outcome

    def played_steps(self) -> Array:
        """For each step, whether it started in the future that was played last."""
        played: Array = self._steps["begun"] & ~self.data.steps["started"] & self._in_play()
        return played

    def _in_play(self) -> Array:
        playing = np.zeros(len(self.data.cases), np.bool_)
        playing[self._case_order[: self.rollout.settings["cases"][0]]] = True
        steps: Array = playing[self.data.steps["case"]]
        return steps

    def _settings(self) -> Array:
        settings = np.zeros(1, records.SETTINGS)
        settings["futures"], settings["cases"] = FUTURES, len(self._case_order)
        settings["missed_window_cost"], settings["missed_minute_cost"] = (
            _MISSED_WINDOW_COST,
            _MISSED_MINUTE_COST,
        )
        settings["near_miss_cost"], settings["margin_share"] = _NEAR_MISS_COST, _MARGIN_SHARE
        return settings

    def _step_states(self) -> Array:
        data, plan = self.data, self.plan
        steps, cases = data.steps, data.cases[data.steps["case"]]
        states = np.zeros(len(steps), records.STEP_STATE)
        starts, in_window = plan.steps["start"], steps["max_wait"] < FOREVER
        presses = steps["max_wait"] - steps["min_wait"] < _TIGHT_WINDOW_SECONDS
        pinned = steps["pin"] == starts
        weight = np.where(cases["fills_gaps"], cases["weight"].min(), cases["weight"])
        turns = starts + _SHORT_FIRST * steps["seconds"]
        states["priority"][np.lexsort((turns, -weight, ~pinned, ~presses))] = np.arange(len(steps))
        states["planned"] = starts
        same_chain = np.append(steps["chain"][1:] == steps["chain"][:-1], False)
        states["paced"] = same_chain & np.roll(in_window, -1) & ~in_window
        leads_up = same_chain & np.roll(steps["closes_up"], -1)
        earliest = np.where(leads_up, starts - _LEAD_SECONDS, 0)
        earliest = np.where(cases["fills_gaps"], starts, earliest)  # The plan has found its gap.
        earliest = np.where(steps["pin"] != NONE, np.minimum(steps["pin"], starts), earliest)
        if (dosed := plan.steps["batch"] != NONE).any():
            arrives = data.batches["arrives_at"][plan.steps["batch"][dosed]]
            earliest[dosed] = np.maximum(earliest[dosed], arrives)
        states["earliest"] = earliest
        return states

    def _requirement_states(self) -> Array:
        states = np.zeros(len(self.data.requirements), records.REQUIREMENT_STATE)
        planned, pinned = self.plan.requirements["resource"], self.data.requirements["pinned"]
        states["planned"], states["fixed"] = planned, np.where(pinned == planned, pinned, NONE)
        return states

    def _case_states(self, placed: Array) -> Array:
        data, states = self.data, np.zeros(len(self.data.cases), records.CASE_STATE)
        planned = placed[data.requirements["step"]]
        zones = data.resources["zone"][self.plan.requirements["resource"][planned]]
        states["zone"] = NONE
        np.maximum.at(states["zone"], self.encoding.requirement_cases[planned], zones)
        return states

    def _allow_for_walks(self, planned_zones: Array) -> None:
        cases, earliest = self.data.cases, self._steps["earliest"]
        walks = (np.minimum(cases["zone"], planned_zones) != NONE) & (
            cases["zone"] != planned_zones
        )
        is_sent = planned_zones == cases["moved_zone"]
        ready = walks * np.where(is_sent, cases["moved_ready"], cases["transfer_ready"])
        np.maximum(earliest, ready[self.data.steps["case"]], out=earliest)

    def _resource_states(self, outages: Array) -> Array:
        data, resources = self.data, self.data.resources
        states, numbers = (
            np.zeros(len(resources), records.RESOURCE_STATE),
            np.arange(len(resources)),
        )
        units = np.minimum(resources["capacity"], len(data.requirements) + len(data.steps) + 1)
        states["end_unit"] = np.cumsum(units)
        states["first_unit"] = states["end_unit"] - units
        states["first_outage"] = np.searchsorted(outages["resource"], numbers)
        states["end_outage"] = np.searchsorted(outages["resource"], numbers, "right")
        # Nothing is allocated, so a timeline holds only what has started.
        for r in np.flatnonzero(
            (resources["capacity"] == 1) & (resources["end_use"] > resources["first_use"])
        ):
            last = data.uses[resources["end_use"][r] - 1]
            states["first_key"][r] = last["key"]
            if last["end"] <= self.encoding.problem.now:
                states["first_free"][r] = last["end"]
        return states


def _unpublished(source: ProblemData) -> ProblemData:
    """Costed by what happens to patients alone. Real risk takes the place of the `risk` term."""
    changing = ("parameters", "cases", "steps", "requirements")
    data = source._replace(**{name: copy_table(getattr(source, name)) for name in changing})
    data.steps["published"] = data.requirements["published"] = NONE
    data.parameters["risk"] = 0
    data.cases["weight"] **= _WEIGHT_POWER
    return data
