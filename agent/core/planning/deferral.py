"""Which small moves of far steps a plan may put off. solvers/floor/deferring.py says why."""

from collections.abc import Sequence
from typing import Literal

from agent.core.state.model import FloorState, Note

Deferral = Literal["nothing", "later steps", "all"]

_LASTING_NEWS = ("case.", "tracer.", "facility.", "blocks.", "resource.restored", "step.unpinned")
"""Unlike the ebb and flow of the day, these change when patients should be told to expect."""


def deferral_after(notes: Sequence[Note], state: FloorState) -> Deferral:
    if not any(note.type.startswith(_LASTING_NEWS) for note in notes):
        return "all"
    floor_is_at_work = any(state.users.values())
    return "later steps" if floor_is_at_work else "nothing"
