"""What the fold answers."""

from typing import Literal, NamedTuple

from agent.core.state.model import Note
from schemas.rejection import DeadLetter


class FoldResult(NamedTuple):
    """What one event, or the passing of time, did to the state."""

    status: Literal["accepted", "duplicate", "held"] = "accepted"
    replan: bool = False
    """Whether anything that a plan depends on changed, other than now."""
    notes: tuple[Note, ...] = ()
    causes: tuple[str, ...] = ()
    """The ids taken in. A held event is among them once it is applied."""
    dead_letters: tuple[DeadLetter, ...] = ()
    """Held events that expired or proved bad."""
    warns: bool = False
    """Whether the plan lacks a warning, which is no reason to move anybody."""
    idle_scanners: tuple[str, ...] = ()
    """One for each reading that found no step running on its scanner."""

    def plus(self, other: "FoldResult") -> "FoldResult":
        if other is NO_CHANGE:
            return self
        return FoldResult(
            self.status,
            self.replan or other.replan,
            self.notes + other.notes,
            self.causes + other.causes,
            self.dead_letters + other.dead_letters,
            self.warns or other.warns,
            self.idle_scanners + other.idle_scanners,
        )


NO_CHANGE = FoldResult()


def changed(*notes: Note) -> FoldResult:
    return FoldResult(replan=True, notes=notes)
