"""How much of each batch is left."""

from collections.abc import Iterator

from agent.core.state.model import Draw, FloorState

# Far more than any batch holds, and still small enough to add up without overflow.
_MAX_HALF_LIVES = 200


def calibrated_mbq(mbq: float, seconds_after_calibration: float, half_life_seconds: float) -> float:
    """What a dose uses of its batch's calibrated activity."""
    return mbq * float(2 ** min(seconds_after_calibration / half_life_seconds, _MAX_HALF_LIVES))


def calibrated_mbq_left(state: FloorState) -> dict[str, float]:
    """By batch, after the doses really drawn. Negative if the floor drew more than it held."""
    left = {batch.id: batch.mbq for batch in state.batches.values()}
    for draw in draws(state) if left else ():
        if batch := state.batches.get(draw.batch):
            half_life = state.facility.tracers_by_id[batch.tracer].half_life_seconds
            left[batch.id] -= calibrated_mbq(draw.mbq, draw.at - batch.calibrated_at, half_life)
    return left


def draws(state: FloorState) -> Iterator[Draw]:
    yield from state.spent
    for case in state.cases.values():
        for run in case.runs.values():
            if run.draw:
                yield run.draw
