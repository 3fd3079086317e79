"""How a procedure's steps are tied together, whichever case goes through it."""

from collections.abc import Collection, Mapping

from schemas.facility import Hold, Procedure
from schemas.values import whole_seconds
from solvers.floor.lengths import Length


def room_hold(procedure: Procedure, step: str) -> int | None:
    """The place in `holds` of the hold whose resource is the step's room."""
    place = {s.id: i for i, s in enumerate(procedure.steps)}
    around = [h for h, hold in enumerate(procedure.holds) if procedure.spans(hold, step)]
    return max(around, key=lambda h: (place[procedure.holds[h].from_], -h), default=None)


def shortest_hold(procedure: Procedure, hold: Hold, lengths: Mapping[str, Length]) -> int:
    """In seconds, along the longest path of steps and required waits."""
    starts: dict[str, int] = {hold.from_: 0}
    ends: dict[str, int] = {}
    for step in procedure.steps:
        before = [ends[other] for other in step.after if other in ends]
        if before:
            starts[step.id] = max(before) + whole_seconds(step.wait.min_minutes)
        if step.id in starts:
            ends[step.id] = starts[step.id] + lengths[step.id].shortest
    return (starts if hold.until else ends)[hold.last]


def chain_openers(procedure: Procedure, *groups: Collection[str]) -> list[bool]:
    """For each step, whether no maximum wait, hold or given group ties it to an earlier one."""
    place = {step.id: i for i, step in enumerate(procedure.steps)}
    ties: list[Collection[str]] = list(groups)
    ties += [(hold.from_, hold.last) for hold in procedure.holds]
    ties += [(*s.after, s.id) for s in procedure.steps if s.wait.max_minutes is not None]
    opens = [True] * len(procedure.steps)
    for tie in filter(None, ties):
        places = [place[step] for step in tie]
        opens[min(places) + 1 : max(places) + 1] = [False] * (max(places) - min(places))
    return opens
