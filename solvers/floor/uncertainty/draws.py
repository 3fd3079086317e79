"""The sampled futures of one problem: every step's length and every arrival, whatever the plan."""

import zlib
from functools import cache

import numpy as np

from solvers.floor.encoding import Encoding
from solvers.floor.kernels.records import FOREVER, NONE, STARTED_USE, Array
from solvers.floor.outlook import Outlook

FUTURES = 48
_ORDERINGS = 1021
_OUTAGE_SPREAD = 0.4
"""The deviation of the logarithm of an outage's length, about the promised one."""
_LONG_OUTAGE_SECONDS = 3600
"""The end of a longer one, such as a day's service, is no less certain than this one's."""


@cache
def _orderings() -> Array:
    """Latin hypercube sampling: each quantity meets every stratum once, in one of these orders."""
    strata = np.tile(np.arange(FUTURES), (_ORDERINGS, 1))
    return np.random.default_rng(0).permuted(strata, axis=1)


def _strata(keys: Array) -> Array:
    """The order follows from the case and the step, so that each round meets the same futures."""
    orders: Array = _orderings()[keys % _ORDERINGS]
    return orders


def standard_error(by_future: Array) -> Array:
    """Of the mean over the futures, which are the last axis."""
    error: Array = by_future.std(axis=-1) / FUTURES**0.5
    return error


class Draws:
    """Every schedule of the problem is played through the same ones, and only reads them."""

    def __init__(self, encoding: Encoding, outlook: Outlook) -> None:
        self.encoding, self._outlook = encoding, outlook
        data, visits = encoding.data, encoding.problem.visits
        case_keys = np.array([zlib.crc32(visit.id.encode()) for visit in visits], np.int64)
        places = np.arange(len(data.steps)) - data.cases["first_step"][data.steps["case"]]
        step_strata = _strata(case_keys[data.steps["case"]] + 37 * (places + 1))
        unfinished = np.unique(data.steps["case"][~data.steps["started"]])

        self.seconds, self.scales = np.zeros(len(data.steps)), np.ones(len(data.steps))
        """By step: its mean length, and its patient's own factor on that."""
        self.option_seconds = data.options["seconds"].astype(float)
        spreads = self._note_means(unfinished)
        self.lengths = np.exp(spreads[:, None] * outlook.shape(FUTURES)[step_strata])
        """By step and future: its length over its mean, or a running step's seconds left."""
        self.lengths /= self.lengths.mean(axis=1, keepdims=True)
        self.running = self._note_running_steps(step_strata)
        self.arrivals = self._arrivals(unfinished, _strata(case_keys))
        self.restored = self._restorations()

    def _note_means(self, cases: Array) -> Array:
        """Returns each step's spread."""
        encoding, spreads = self.encoding, np.zeros(len(self.seconds))
        by_procedure: dict[int, tuple[tuple[float, ...], ...]] = {}
        for c in cases.tolist():
            visit, first = encoding.problem.visits[c], encoding.first_steps[c]
            if (key := id(visit.procedure)) not in by_procedure:
                by_procedure[key] = tuple(zip(*self._usual_lengths(c), strict=True))
            rows = slice(first, first + len(visit.procedure.steps))
            self.seconds[rows], spreads[rows] = by_procedure[key]
            if visit.patient is not None:
                self.scales[rows] = [
                    self._outlook.scale(visit, step.id) for step in visit.procedure.steps
                ]
        return spreads

    def _usual_lengths(self, c: int) -> list[tuple[float, float]]:
        """Also notes the mean on each option of a step whose resource sets its length."""
        encoding, data, found = self.encoding, self.encoding.data, []
        visit = encoding.problem.visits[c]
        for s, step in enumerate(visit.procedure.steps, encoding.first_steps[c]):
            found.append(self._outlook.length(visit, step.id, None))
            if data.steps["length_by_resource"][s]:
                lead = data.requirements[data.steps["first_requirement"][s]]
                for o in range(lead["first_option"], lead["end_option"]):
                    name = encoding.tables.resource_ids[data.options["resource"][o]]
                    self.option_seconds[o] = self._outlook.length(visit, step.id, name)[0]
        return found

    def _note_running_steps(self, step_strata: Array) -> Array:
        """Draw the time that each has left. Returns their uses."""
        encoding, now, uses = self.encoding, self.encoding.problem.now, []
        numbers = encoding.tables.resource_numbers
        for c in np.flatnonzero(encoding.data.cases["under_way"]).tolist():
            visit, places = encoding.problem.visits[c], encoding.templates[c].step_places
            for step, at in visit.started.steps.items():
                if at.end < now or (left := self._outlook.time_left(visit, step, FUTURES)) is None:
                    continue
                s = encoding.first_steps[c] + places[step]
                self.lengths[s] = left[step_strata[s]]
                holds = visit.procedure.holds
                held = [name for h, name in visit.started.holds.items() if holds[h].through == step]
                used = [numbers[name] for name in (*at.resources, *held)] or [NONE]
                uses += [(s, resource, at.start, at.end) for resource in used]
        return np.array(uses, STARTED_USE)

    def _arrivals(self, unfinished: Array, case_strata: Array) -> Array:
        """By case and future: when it may first start."""
        visits, cases = self.encoding.problem.visits, self.encoding.data.cases
        arrivals = np.repeat(cases["release"][:, None], FUTURES, axis=1)
        for c in unfinished[~cases["here"][unfinished]].tolist():
            comes = np.minimum(self._outlook.arrival(visits[c], FUTURES), FOREVER)
            arrivals[c] = np.maximum(arrivals[c], comes[case_strata[c]])
        return arrivals

    def _restorations(self) -> Array:
        """By resource and future: when a unary one that is down now comes back; or 0."""
        encoding, now = self.encoding, self.encoding.problem.now
        restored = np.zeros((len(encoding.data.resources), FUTURES), np.int64)
        factors = np.exp(_OUTAGE_SPREAD * self._outlook.shape(FUTURES))
        for r, start, end, _, off_shift in encoding.outages.tolist():
            if (
                start <= now < end < FOREVER
                and not off_shift
                and encoding.data.resources[r]["capacity"] == 1
            ):
                ends = end + (factors[_strata(np.array(r))] - 1) * min(
                    end - start, _LONG_OUTAGE_SECONDS
                )
                restored[r] = np.maximum(restored[r], ends)
        return restored
