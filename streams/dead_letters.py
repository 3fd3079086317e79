"""Making the dead letter of a record that never reached a facility's state."""

from datetime import UTC, datetime

from schemas.parsing import payload_to_keep
from schemas.rejection import DeadLetter, Rejection


def dead_letter(rejection: Rejection, payload: bytes | None, origin: str) -> DeadLetter:
    return DeadLetter(
        reason=rejection.reason,
        detail=rejection.detail,
        origin=origin,
        time=datetime.now(UTC).replace(microsecond=0),
        payload=payload_to_keep(payload),
    )
