"""Doses, and the batches that they come from.

Decay is exponential, so the activity that a dose takes is approximated by a piecewise linear
function. Its chords lie above the curve: no batch is ever overdrawn, and a dose is overcharged by
at most 0.025%, plus rounding. The incumbent's own start is a breakpoint, so the incumbent stays
feasible.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from schemas.facility import Step
from solvers.floor.cpsat.cases import CaseVars
from solvers.floor.cpsat.fixed_part import FixedPart, calibrated_mbq
from solvers.floor.cpsat.hinted_model import Amount, Flag, HintedModel, total
from solvers.floor.problem import Stock

KBQ_PER_MBQ = 1000
_CHORDS_PER_HALF_LIFE = 16
_ROUNDING_KBQ = 1e-7


class DrawOption(NamedTuple):
    """The option of drawing one dose from one batch, at a start from `first` to `last`."""

    mbq: float
    start: Amount
    first: int
    last: int
    taken: Flag


class DoseConstraints:
    """Adds the choice of a batch for each dose, and the limit on each batch's activity."""

    def __init__(
        self, model: HintedModel, fixed_part: FixedPart, cases: Sequence[CaseVars]
    ) -> None:
        self._model, self._day, self._cases = model, fixed_part.day, cases
        free, stock = {case.visit.id for case in cases}, self._day.problem.stock
        self._left = {batch: fixed_part.mbq_left(batch, free) for batch in stock}
        self._draws: dict[Stock, list[DrawOption]] = defaultdict(list)
        self.kbq: list[tuple[Stock, Amount]] = []
        """The activity of each draw, from the batches that have a cost or could run out."""

    def come_from_a_usable_batch(self) -> None:
        for case in self._cases:
            for step in case.planned:
                if step.dose is not None:
                    mbq = step.dose.mbq_for(case.visit.weight_kg)
                    self._choose_batch(case, step, step.dose.tracer, mbq)

    def leave_no_batch_overdrawn(self) -> None:
        model, facility = self._model, self._day.facility
        for batch, draws in self._draws.items():
            left = math.floor(self._left[batch] * KBQ_PER_MBQ + _ROUNDING_KBQ)
            ample = sum(self._kbq(batch, draw.mbq, draw.last) for draw in draws) <= left
            if ample and not facility.objective.tracer * facility.tracers_by_id[batch.tracer].cost:
                continue
            charges = [self._charge(batch, draw) for draw in draws]
            self.kbq += [(batch, charge) for charge in charges]
            if model.value(total(charges)) <= left:
                model.require(total(charges) <= left)
            else:
                self._draw_no_more(draws)

    def _choose_batch(self, case: CaseVars, step: Step, tracer: str, mbq: float) -> None:
        model, span, at = self._model, case.spans[step.id], case.incumbent(step)
        usable = {}
        for batch in (batch for batch in self._left if batch.tracer == tracer):
            first = max(span.first_start, batch.arrives_at - self._day.now)
            last = min(span.last_start, self._last_moment(batch, mbq))
            if at is not None and at.batch == batch.id:
                last = max(last, at.start - self._day.now)
            if first <= last:
                usable[batch] = first, last
        options = model.one_of([b.id for b in usable], at.batch if at else None, case.placed)
        case.batches[step.id] = options
        for batch, (first, last) in usable.items():
            model.require(span.start >= first, options[batch.id])
            model.require(span.start <= last, options[batch.id])
            self._draws[batch].append(DrawOption(mbq, span.start, first, last, options[batch.id]))

    def _last_moment(self, batch: Stock, mbq: float) -> int:
        """The time at which the batch expires, or has decayed to less than this one dose."""
        if self._left[batch] <= 0:
            return -1
        lasts = self._half_life(batch) * math.log2(self._left[batch] / mbq)
        return min(batch.expires_at, batch.calibrated_at + math.floor(lasts)) - self._day.now

    def _half_life(self, batch: Stock) -> float:
        return self._day.facility.tracers_by_id[batch.tracer].half_life_seconds

    def _kbq(self, batch: Stock, mbq: float, moment: int) -> int:
        exact = calibrated_mbq(self._day, batch, mbq, moment) * KBQ_PER_MBQ
        return max(1, math.ceil(exact - _ROUNDING_KBQ))

    def _charge(self, batch: Stock, draw: DrawOption) -> Amount:
        model, taken = self._model, self._model.value(draw.taken)
        moment = model.value(draw.start) if taken else draw.first
        breakpoints = [
            (t, self._kbq(batch, draw.mbq, t)) for t in self._breakpoints(batch, draw, moment)
        ]
        chords, least = list(pairwise(breakpoints)), self._kbq(batch, draw.mbq, draw.first)
        # Rounding can lift a neighbouring chord a little above the incumbent's breakpoint.
        heights = [a - (a - b) * (moment - s) // (t - s) for (s, a), (t, b) in chords]
        hint = max([least, *heights]) if taken else 0
        kbq = model.integer(0, max(hint, breakpoints[-1][1]), hint)
        model.require(kbq >= least * draw.taken)
        for (s, a), (t, b) in chords:
            model.require((kbq - a) * (t - s) >= (b - a) * (draw.start - s), draw.taken)
        return kbq

    def _breakpoints(self, batch: Stock, draw: DrawOption, moment: int) -> range:
        """Evenly spaced breakpoints that include `moment`, from where the dose takes over 1 kBq."""
        half_life = self._half_life(batch)
        stride = max(1, int(half_life / _CHORDS_PER_HALF_LIFE))
        halvings = math.log2(self._kbq(batch, draw.mbq, draw.last))
        first = max(draw.first, draw.last - math.ceil(halvings * half_life) - stride)
        return range(first - (first - moment) % stride, draw.last + stride, stride)

    def _draw_no_more(self, draws: Sequence[DrawOption]) -> None:
        """Allows only the incumbent's draws, and none of them later.

        This is for a batch that the incumbent empties so nearly that rounding up would overdraw it.
        """
        model = self._model
        for draw in draws:
            in_time = bool(model.value(draw.taken)) and draw.start <= model.value(draw.start)
            model.require(in_time, draw.taken)
