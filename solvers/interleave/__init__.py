"""Running one MRI scan's segments in another's dead time. Every result is deterministic.

Check a timeline with `agent.core.protocol_check.violations` before anyone sees it.
"""

from solvers.interleave.live import mean_w_per_kg, progress_at, rescaled
from solvers.interleave.solver import (
    ImpossibleProtocol,
    Method,
    TooManyScans,
    in_turn,
    interleave,
)

__all__ = [
    "ImpossibleProtocol",
    "Method",
    "TooManyScans",
    "in_turn",
    "interleave",
    "mean_w_per_kg",
    "progress_at",
    "rescaled",
]
