"""Steps of a case that move together are one move to a coordinator, and one entry tells it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from agent.core.explain.comparison import Comparison
from agent.core.explain.reasons import Reasons
from agent.core.explain.wording import swap_text
from agent.core.state.model import FloorState
from agent.core.state.phrases import clock
from schemas.plan import Change

_ALIKE_MINUTES = 5


def told_once(
    state: FloorState, comparison: Comparison, reasons: Reasons, moves: Sequence[Change]
) -> Iterator[Change]:
    """The same entries, with `follows` on each whose move an earlier one tells."""
    for _, of_case in groupby(moves, attrgetter("case")):
        entries, lead = list(of_case), 0
        for index, move in enumerate(entries[1:], 1):
            head = entries[lead]
            if _alike(head, move) or _same_cause(reasons, head, move):
                if rest := _differences(state, comparison, head, move):
                    entries[lead] = head.model_copy(update={"why": f"{head.why}; {rest}"})
                entries[index] = move.model_copy(update={"follows": head.step})
            else:
                lead = index
        yield from entries


def _alike(head: Change, move: Change) -> bool:
    ours, theirs = head.minutes or 0, move.minutes or 0
    return ours * theirs > 0 and abs(ours - theirs) < _ALIKE_MINUTES


def _same_cause(reasons: Reasons, head: Change, move: Change) -> bool:
    causes = {reasons.root_cause(each.case, each.step or "") for each in (head, move)}
    return len(causes) == 1 and (head.minutes or 0) * (move.minutes or 0) >= 0


def _differences(state: FloorState, comparison: Comparison, head: Change, move: Change) -> str:
    """What a reader of the first entry alone would not know of the other step."""
    key = move.case, move.step or ""
    old, new = comparison.old[key], comparison.new[key]
    with_patient = new.step in state.facility.patient_steps[state.cases[new.case].procedure]
    apart = with_patient and move.minutes and not _alike(head, move)
    parts = [f"at {clock(state, new.start)}" if apart else "", swap_text(old, new)]
    return f"{new.step} is now {' '.join(filter(None, parts))}" if any(parts) else ""
