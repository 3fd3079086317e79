"""What a planner asks of the MRI labs' week, and the blocks that answer it."""

from schemas.blocks.plan import Block
from schemas.blocks.week import (
    UNGRADED,
    Group,
    Hours,
    Lab,
    Midday,
    OpenPenalty,
    OpenTime,
    Penalty,
    Span,
    Week,
)

__all__ = [
    "UNGRADED",
    "Block",
    "Group",
    "Hours",
    "Lab",
    "Midday",
    "OpenPenalty",
    "OpenTime",
    "Penalty",
    "Span",
    "Week",
]
