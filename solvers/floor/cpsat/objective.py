"""What the model minimises: the counts of a `Score` in turn, then the weighted sum of the terms."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from schemas.facility import Step
from schemas.values import Priority, whole_seconds
from solvers.floor.cpsat.cases import CaseVars
from solvers.floor.cpsat.fixed_part import started_end
from solvers.floor.cpsat.hinted_model import Amount, HintedModel, total
from solvers.floor.cpsat.neighbourhood import ModelContext
from solvers.floor.kernels.costs import (
    GAP_FILLER_SHARE,
    LONG_WAIT_STEP_SECONDS,
    LONG_WAIT_STEPS,
    MISSED_DEADLINE_SECONDS,
    OFF_BOOKED_REASSIGNMENTS,
    PAST_DEADLINE_FACTOR,
)
from solvers.floor.kernels.records import BROKEN_PIN, PINNED_RESOURCES_LOST
from solvers.floor.problem import FOREVER

_FINEST_SCALE = 900_000_000
"""At this, a cost per minute with six decimals is a whole number per second. That holds for
`long_wait` too, which is weighted by the quarter hours of a visit."""
_LARGEST_SUM = 1 << 58
_BY_PRIORITY: tuple[Priority, ...] = ("emergency", "urgent", "routine")


class IntegerCost(NamedTuple):
    """The weighted objective, scaled to the integers that CP-SAT needs."""

    units: Amount
    unit: float
    """What one of `units` is worth in `Score.objective`."""


def integer_cost(model: HintedModel, prices: Iterable[tuple[float, Amount]]) -> IntegerCost:
    """The sum of price times amount, scaled as finely as 64-bit integers allow."""
    priced = [(price, amount) for price, amount in prices if price]
    named = [(price, model.as_variable(amount)) for price, amount in priced]
    largest = sum(price * (1 + max(map(abs, model.range(amount)))) for price, amount in named)
    scale = min(_FINEST_SCALE, _LARGEST_SUM / max(largest, 1))
    factors = [round(price * scale) for price, _ in named]
    common = math.gcd(*factors) or 1
    units = total(f // common * amount for f, (_, amount) in zip(factors, named, strict=True))
    return IntegerCost(units, common / scale)


def counts(cases: Sequence[CaseVars]) -> list[Amount]:
    """The goals that rank above the objective, in lexicographic order.

    They are the counts of a `Score`, plus zone transfers. Transfers rank just below maximum waits
    and pins, because only those justify moving a patient to another zone.
    """

    def left_out(among: Iterable[CaseVars]) -> Amount:
        return total(1 - case.placed for case in among)

    return [
        left_out(case for case in cases if case.visit.started.steps),
        total(missed for case in cases for missed in case.windows_missed),
        total(seconds for case in cases for seconds in case.overruns),
        total(BROKEN_PIN * (1 - kept) for case in cases for kept in case.pinned_starts_kept)
        + total(
            PINNED_RESOURCES_LOST * (1 - k) for case in cases for k in case.pinned_resources_kept
        ),
        total(moved for case in cases for moved in case.transfers),
        *(left_out(c for c in cases if c.visit.priority == level) for level in _BY_PRIORITY),
        left_out(case for case in cases if case.published(case.visit.procedure.steps[-1]))
        + left_out(case for case in cases if case.visit.presence == "here"),
    ]


class CaseTerms:
    """One case's share of each term of the objective.

    In seconds, but for `reassign`. A case that is left out adds nothing.
    """

    def __init__(self, model: HintedModel, day: ModelContext, case: CaseVars) -> None:
        self._model, self._day, self._case = model, day, case
        self._appointment = case.visit.appointment - day.now
        self._steps = case.visit.procedure.steps
        self.share = GAP_FILLER_SHARE if case.visit.fills_gaps else 1.0
        """How much its `flow`, `lateness` and `shift` count."""

    def flow(self) -> Amount:
        return self._if_placed(*(end - self._appointment for end in self.last_ends()))

    def missed_deadline(self) -> Amount:
        """What ending after `finish_by` adds to the flow. It counts in full for any case."""
        model, finish_by = self._model, self._case.visit.finish_by
        if finish_by is None:
            return 0
        past = self._if_placed(*(end - (finish_by - self._day.now) for end in self.last_ends()))
        missed = model.flag(model.value(past) > 0)
        model.require(past <= 0, ~missed)
        return MISSED_DEADLINE_SECONDS * missed + PAST_DEADLINE_FACTOR * past

    def lateness(self) -> Amount:
        first = self._case.visit.started.steps or [s.id for s in self._steps if not s.after]
        starts = [self._case.spans[name].start for name in first]
        return self._if_placed(self._model.minimum(starts) - self._appointment)

    def waiting(self) -> Iterator[Amount]:
        for step in self._steps:
            if step.after:
                least = whole_seconds(step.wait.min_minutes)
                yield self._if_placed(self._case.waits[step.id] - least)

    def long_wait(self) -> Amount:
        """The sum of what the delay runs past each mark: the greatest of its partial sums."""
        delay = self._model.as_variable(total(self._delays()))
        return self._model.at_least(
            (marks * delay - LONG_WAIT_STEP_SECONDS * marks * (marks + 1) // 2, 1)
            for marks in range(1, LONG_WAIT_STEPS + 1)
        )

    def _delays(self) -> Iterator[Amount]:
        """What the patient waits for each step of the visit, beyond what is required."""
        case, procedure = self._case, self._case.visit.procedure
        if case.visit.delay_from >= FOREVER:
            return
        passed: list[Step] = []
        for step in map(procedure.steps_by_id.__getitem__, case.rules.steps):
            busy_until = [case.visit.delay_from - self._day.now, *self._wait_end(step)]
            for other in passed:
                # A started step may have cut its wait short, or may still run beside a later one.
                if other.id in case.visit.started.steps:
                    busy_until += [*self._wait_end(other), case.spans[other.id].end]
                elif other.id not in procedure.earlier[step.id]:
                    busy_until.append(case.spans[other.id].end)
            yield self._if_placed(case.spans[step.id].start - self._model.maximum(busy_until))
            passed.append(step)

    def _wait_end(self, step: Step) -> list[Amount]:
        """When its required wait is over, going by each step that it comes after."""
        least = whole_seconds(step.wait.min_minutes)
        return [self._case.spans[before].end + least for before in step.after]

    def risk(self) -> Iterator[Amount]:
        for step in self._case.planned:
            if step.wait.max_minutes is not None:
                least, most = map(whole_seconds, (step.wait.min_minutes, step.wait.max_minutes))
                for quarters in (1, 2, 3):
                    safe = most - quarters * ((most - least) // 4)
                    yield self._if_placed(self._case.waits[step.id] - safe)

    def shift(self) -> Iterator[Amount]:
        for step in self._case.planned:
            if before := self._case.published(step):
                moved = self._case.spans[step.id].start - (before.start - self._day.now)
                yield self._if_placed(moved, -moved)

    def reassign(self) -> Iterator[Amount]:
        for requirement in self._case.all_requirements():
            if requirement.published is not None:
                yield self._case.placed - requirement.options.get(requirement.published, 0)
            if requirement.booked is not None:
                away = self._case.placed - requirement.options.get(requirement.booked, 0)
                yield OFF_BOOKED_REASSIGNMENTS * away

    def new_gaps(self) -> Iterator[Amount]:
        """The waits to close up in a case that the incumbent leaves out. No term prices them."""
        case = self._case
        if case.route is None and not case.visit.started.steps:
            closing_up = (step for step in case.planned if step.id in case.rules.closing_up)
            yield from (self._if_placed(case.waits[step.id]) for step in closing_up)

    def last_ends(self) -> list[Amount]:
        """The ends of the steps that may end last. Started steps can overlap, so any may."""
        case = self._case
        followed = {before for step in case.planned for before in step.after}
        return [span.end for name, span in case.spans.items() if name not in followed]

    def started_end(self) -> int:
        visit = self._case.visit
        return started_end(self._day, visit) if visit.started.steps else 0

    def _if_placed(self, *amounts: Amount) -> Amount:
        return self._model.at_least((amount, self._case.placed) for amount in amounts)
