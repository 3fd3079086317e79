"""Which small moves of far steps a plan may put off. solvers/floor/deferring.py says why."""

from collections.abc import Sequence
from typing import Literal

from agent.core.state.model import FloorState, Note

Deferral = Literal["nothing", "later steps", "all"]

_LASTING_EVENTS = (
    "case.",
    "tracer.",
    "facility.",
    "blocks.",
    "length.",
    "resource.restored",
    "resource.hours",
    "step.unpinned",
)
"""These change the day for good, unlike an early or late step, so patients are told at once."""


def deferral_after(notes: Sequence[Note], state: FloorState) -> Deferral:
    if not any(note.type.startswith(_LASTING_EVENTS) for note in notes):
        return "all"
    floor_is_at_work = any(state.users.values())
    return "later steps" if floor_is_at_work else "nothing"
