"""The record keeps no weights, so a day's patients share the one that explains its batches."""

from collections.abc import Sequence
from datetime import datetime

from agent.core.state.tracer import calibrated_mbq
from agent.studies.simulation.replay.supplies import came, instant
from schemas.days import RecordedBatch, RecordedCase
from schemas.facility import Dose, Facility

_WEIGHTS = range(10, 151)


class RealDoses:
    """The doses that were drawn on one day, without their sizes or their batches."""

    def __init__(
        self, facility: Facility, cases: Sequence[RecordedCase], batches: Sequence[RecordedBatch]
    ) -> None:
        self._facility = facility
        self._batches = sorted(filter(came, batches), key=lambda batch: batch.calibrated_at)
        self._doses = [
            (run.start, step.dose)
            for case in cases
            for step in facility.procedures_by_id[case.procedure].steps
            for run in (*case.aborted, *case.steps)
            if step.dose and run.step == step.id
        ]
        self._doses.sort(key=lambda each: each[0])

    def likeliest_weight(self) -> float | None:
        """In kg. None if no dose from a recorded batch went by weight."""
        stocked = {batch.tracer for batch in self._batches}
        if not any(dose.mbq_per_kg and dose.tracer in stocked for _, dose in self._doses):
            return None
        usual = self._facility.default_weight_kg
        weights: list[float] = [usual, *_WEIGHTS]
        return min(weights, key=lambda kg: (self._error(kg), abs(kg - usual)))

    def drawn(self, weight: float | None) -> dict[str, float]:
        """Calibrated MBq by batch. A dose is from the oldest that has enough, else the newest."""
        drawn = {batch.batch: 0.0 for batch in self._batches}
        for at, dose in self._doses:
            mbq = dose.mbq_for(weight or self._facility.default_weight_kg)
            half_life = self._facility.tracers_by_id[dose.tracer].half_life_seconds
            options = [
                (batch, calibrated_mbq(mbq, instant(at) - instant(batch.calibrated_at), half_life))
                for batch in self._batches
                if _is_on_the_shelf(batch, dose, at)
            ]
            enough = [(b, needed) for b, needed in options if drawn[b.batch] + needed <= b.mbq]
            for batch, needed in enough[:1] or options[-1:]:
                drawn[batch.batch] += needed
        return drawn

    def _error(self, weight: float) -> int:
        drawn = self.drawn(weight)
        return round(sum(abs(drawn[b.batch] - b.used_mbq - b.wasted_mbq) for b in self._batches))


def _is_on_the_shelf(batch: RecordedBatch, dose: Dose, at: datetime) -> bool:
    ends = filter(None, (batch.expires_at, batch.recalled_at))
    return batch.tracer == dose.tracer and batch.arrives_at <= at <= min(ends, default=at)
