"""A schedule, set up to be played through sampled futures."""

import zlib
from functools import cache
from typing import NamedTuple

import numpy as np

from solvers.floor.encoding import Encoding, copy_solution, copy_table
from solvers.floor.kernels import records as problem_records
from solvers.floor.kernels.records import FOREVER, NONE, Array, ProblemData, Solution
from solvers.floor.kernels.rollout import records
from solvers.floor.kernels.rollout.playing import play_futures
from solvers.floor.kernels.rollout.records import Rollout
from solvers.floor.outlook import Outlook

FUTURES = 48
_ORDERINGS = 1021
_LEAD_SECONDS = 60 * 60
"""A step that leads up to a scan starts no more than this before it is planned to."""
# docs/uncertainty.md gives the reasons for these.
_MISSED_WINDOW_COST, _MISSED_MINUTE_COST = 200, 10
_WEIGHT_POWER = 0.3


class Outcomes(NamedTuple):
    """What came of playing every future once."""

    costs: Array
    """By future."""
    ends: Array
    """By case: the mean of its last end, in seconds from now."""
    missed: Array
    """By case: the share of futures in which it missed a maximum wait."""


@cache
def _orderings() -> Array:
    """Latin hypercube sampling: each quantity meets every stratum once, in one of these orders."""
    strata = np.tile(np.arange(FUTURES), (_ORDERINGS, 1))
    return np.random.default_rng(0).permuted(strata, axis=1)


def _strata(keys: Array) -> Array:
    """The order follows from the case and the step, so that each plan meets the same futures."""
    orders: Array = _orderings()[keys % _ORDERINGS]
    return orders


class Futures:
    """One thread at a time may use it. Decisions are written into its `rollout`."""

    def __init__(self, encoding: Encoding, plan: Solution, outlook: Outlook) -> None:
        self.encoding, self.plan, self._outlook = encoding, plan, outlook
        data = self.data = _unpublished(encoding.data)
        placed = plan.chains["placed"][data.steps["chain"]] & ~data.steps["started"]
        playing = np.unique(data.steps["case"][placed])
        self._case_order = playing[np.argsort(data.cases["release"][playing], kind="stable")]
        visits = encoding.problem.visits
        self._case_keys = np.array([zlib.crc32(visit.id.encode()) for visit in visits], np.int64)
        self._steps, self._option_seconds = (
            self._step_states(),
            data.options["seconds"].astype(float),
        )
        self._draws = self._lengths()
        running, cases = self._running_uses(), self._case_states(placed)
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
            running=running,
            option_seconds=self._option_seconds,
            draws=self._draws.reshape(-1),
            arrivals=self._arrivals().reshape(-1),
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

    def play(self, *, as_planned: bool = False) -> Outcomes:
        """Each step starts when it can or, `as_planned`, only at and after its planned place."""
        rollout = self.rollout
        rollout.settings["follow_plan"] = as_planned
        play_futures(rollout, FUTURES, False)
        rollout.settings["follow_plan"] = False
        ends, missed = rollout.cases["total_end"], rollout.cases["missed"]
        return Outcomes(rollout.costs.copy(), ends / FUTURES, missed / FUTURES)

    def certain_starts(self) -> Array:
        """The steps that would start without any further news. Their places are in the outcome."""
        play_futures(self.rollout, 0, False)
        return np.flatnonzero(self._steps["begun"] & ~self.data.steps["started"] & self._in_play())

    def record(self, *, as_planned: bool) -> float:
        """As `play`, keeping each future's starts and overtime. Returns the mean cost."""
        self.rollout.overtime[:] = 0
        self.rollout.settings["follow_plan"] = as_planned
        play_futures(self.rollout, FUTURES, True)
        return float(self.rollout.costs.mean())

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
        return settings

    def _step_states(self) -> Array:
        data, plan = self.data, self.plan
        steps, cases = data.steps, data.cases[data.steps["case"]]
        states = np.zeros(len(steps), records.STEP_STATE)
        starts, in_window = plan.steps["start"], steps["max_wait"] < FOREVER
        pinned = steps["pin"] == starts
        weight = np.where(cases["fills_gaps"], cases["weight"].min(), cases["weight"])
        states["priority"][np.lexsort((starts, -weight, ~pinned, ~in_window))] = np.arange(
            len(steps)
        )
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

    def _lengths(self) -> Array:
        """Note each step's mean lengths, and draw the factors on them."""
        encoding, data, states = self.encoding, self.data, self._steps
        spreads, usual = np.zeros(len(states)), dict[int, list[tuple[float, float]]]()
        for c in self._case_order.tolist():
            visit, first = encoding.problem.visits[c], encoding.first_steps[c]
            if (known := usual.get(id(visit.procedure))) is None:
                known = usual[id(visit.procedure)] = self._usual_lengths(c)
            end = first + len(known)
            states["seconds"][first:end], spreads[first:end] = zip(*known, strict=True)
            states["scale"][first:end] = [
                self._outlook.scale(visit, step.id) for step in visit.procedure.steps
            ]
        numbers = np.arange(len(states)) - data.cases["first_step"][data.steps["case"]]
        self._step_strata = _strata(self._case_keys[data.steps["case"]] + 37 * (numbers + 1))
        draws: Array = np.exp(spreads[:, None] * self._outlook.shape(FUTURES)[self._step_strata])
        draws /= draws.mean(axis=1, keepdims=True)
        return draws

    def _usual_lengths(self, c: int) -> list[tuple[float, float]]:
        encoding, data, found = self.encoding, self.data, []
        visit = encoding.problem.visits[c]
        for s, step in enumerate(visit.procedure.steps, encoding.first_steps[c]):
            row = data.steps[s]
            found.append(self._outlook.length(visit, step.id, None, int(row["seconds"])))
            if row["length_by_resource"]:
                lead = data.requirements[row["first_requirement"]]
                for o in range(lead["first_option"], lead["end_option"]):
                    resource, seconds, _ = data.options[o].tolist()
                    name = encoding.tables.resource_ids[resource]
                    self._option_seconds[o] = self._outlook.length(visit, step.id, name, seconds)[0]
        return found

    def _running_uses(self) -> Array:
        """Also draws the time that each running step has left."""
        encoding, numbers, now = (
            self.encoding,
            self.encoding.tables.resource_numbers,
            self.encoding.problem.now,
        )
        rows = []
        for c in np.flatnonzero(self.data.cases["under_way"]).tolist():
            visit, places = encoding.problem.visits[c], encoding.templates[c].step_places
            for step, at in visit.started.steps.items():
                if at.end < now or (left := self._outlook.time_left(visit, step, FUTURES)) is None:
                    continue
                s = encoding.first_steps[c] + places[step]
                self._draws[s] = left[self._step_strata[s]]
                holds = visit.procedure.holds
                held = [name for h, name in visit.started.holds.items() if holds[h].through == step]
                used = [numbers[name] for name in (*at.resources, *held)] or [NONE]
                rows += [(s, resource, at.start, at.end) for resource in used]
        return np.array(rows, problem_records.STARTED_USE)

    def _arrivals(self) -> Array:
        problem, cases = self.encoding.problem, self.data.cases
        arrivals = np.repeat(cases["release"][:, None], FUTURES, axis=1)
        strata = _strata(self._case_keys)
        for c in self._case_order[~cases["here"][self._case_order]].tolist():
            comes = np.minimum(self._outlook.arrival(problem.visits[c], FUTURES), FOREVER)
            arrivals[c] = np.maximum(arrivals[c], comes[strata[c]])
        return arrivals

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
