"""What became of the tracer that was delivered."""

from collections.abc import Iterable, Sequence

from agent.integrations.reports.figures.numbers import percent
from schemas.days import RecordedBatch
from schemas.reports import TracerFigures


def tracer_figures(batches: Sequence[RecordedBatch]) -> tuple[TracerFigures, ...]:
    names = sorted({batch.tracer for batch in batches})
    return tuple(_figures(name, [b for b in batches if b.tracer == name]) for name in names)


def _figures(tracer: str, batches: Sequence[RecordedBatch]) -> TracerFigures:
    came = [batch for batch in batches if _came(batch)]
    delivered, used = sum(b.mbq for b in came), sum(b.used_mbq for b in came)
    return TracerFigures(
        tracer=tracer,
        batches=len(came),
        batches_not_delivered=len(batches) - len(came),
        delivered_mbq=round(delivered, 1),
        used_mbq=round(used, 1),
        wasted_mbq=round(sum(batch.wasted_mbq for batch in came), 1),
        recalled_mbq=_undrawn(batch for batch in came if batch.status == "recalled"),
        left_over_mbq=_undrawn(batch for batch in came if batch.status != "recalled"),
        used_percent=percent(used, delivered),
    )


def _came(batch: RecordedBatch) -> bool:
    """A dose that was drawn shows that it did, even if nobody reported the delivery."""
    is_reported = batch.delivered and batch.status != "expected"
    return is_reported or batch.used_mbq + batch.wasted_mbq > 0


def _undrawn(batches: Iterable[RecordedBatch]) -> float:
    return round(sum(max(0, b.mbq - b.used_mbq - b.wasted_mbq) for b in batches), 1)
