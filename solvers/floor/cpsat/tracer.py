"""Doses, and the batches that they come from.

Decay is not linear, so a dose is charged along chords of its curve. Chords lie above the curve:
no batch is ever overdrawn, and a dose is overcharged by at most 0.025%, and by rounding. The
incumbent's own moment is a corner, so the incumbent stays feasible.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from schemas.facility import Step
from solvers.floor.cpsat.background import Background, calibrated_mbq
from solvers.floor.cpsat.cases import Case
from solvers.floor.cpsat.hinted import Amount, Flag, HintedModel, total
from solvers.floor.problem import Stock

KBQ_PER_MBQ = 1000
_CHORDS_PER_HALF_LIFE = 16
_ROUNDING_KBQ = 1e-7


class Draw(NamedTuple):
    mbq: float
    start: Amount
    first: int
    last: int
    taken: Flag


class Doses:
    def __init__(self, model: HintedModel, background: Background, cases: Sequence[Case]) -> None:
        self._model, self._day, self._cases = model, background.day, cases
        free, stock = {case.visit.id for case in cases}, self._day.problem.stock
        self._left = {batch: background.mbq_left(batch, free) for batch in stock}
        self._draws: dict[Stock, list[Draw]] = defaultdict(list)
        self.kbq: list[tuple[Stock, Amount]] = []
        """What is drawn, wherever that costs something."""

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

    def _choose_batch(self, case: Case, step: Step, tracer: str, mbq: float) -> None:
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
            self._draws[batch].append(Draw(mbq, span.start, first, last, options[batch.id]))

    def _last_moment(self, batch: Stock, mbq: float) -> int:
        """When it expires, or has decayed to less than this one dose."""
        if self._left[batch] <= 0:
            return -1
        lasts = self._half_life(batch) * math.log2(self._left[batch] / mbq)
        return min(batch.expires_at, batch.calibrated_at + math.floor(lasts)) - self._day.now

    def _half_life(self, batch: Stock) -> float:
        return self._day.facility.tracers_by_id[batch.tracer].half_life_seconds

    def _kbq(self, batch: Stock, mbq: float, moment: int) -> int:
        exact = calibrated_mbq(self._day, batch, mbq, moment) * KBQ_PER_MBQ
        return max(1, math.ceil(exact - _ROUNDING_KBQ))

    def _charge(self, batch: Stock, draw: Draw) -> Amount:
        model, taken = self._model, self._model.value(draw.taken)
        moment = model.value(draw.start) if taken else draw.first
        corners = [(t, self._kbq(batch, draw.mbq, t)) for t in self._corners(batch, draw, moment)]
        chords, least = list(pairwise(corners)), self._kbq(batch, draw.mbq, draw.first)
        # Rounding can lift a neighbouring chord a little above the incumbent's corner.
        heights = [a - (a - b) * (moment - s) // (t - s) for (s, a), (t, b) in chords]
        hint = max([least, *heights]) * taken
        kbq = model.integer(0, max(hint, corners[-1][1]), hint)
        model.require(kbq >= least * draw.taken)
        for (s, a), (t, b) in chords:
            model.require((kbq - a) * (t - s) >= (b - a) * (draw.start - s), draw.taken)
        return kbq

    def _corners(self, batch: Stock, draw: Draw, moment: int) -> range:
        """Evenly spaced and through `moment`, from where the dose takes over 1 kBq."""
        half_life = self._half_life(batch)
        stride = max(1, int(half_life / _CHORDS_PER_HALF_LIFE))
        halvings = math.log2(self._kbq(batch, draw.mbq, draw.last))
        first = max(draw.first, draw.last - math.ceil(halvings * half_life) - stride)
        return range(first - (first - moment) % stride, draw.last + stride, stride)

    def _draw_no_more(self, draws: Sequence[Draw]) -> None:
        """For a batch that the incumbent empties so nearly that rounding up would overdraw it."""
        model = self._model
        for draw in draws:
            in_time = bool(model.value(draw.taken)) and draw.start <= model.value(draw.start)
            model.require(in_time, draw.taken)
