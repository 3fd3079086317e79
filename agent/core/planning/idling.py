"""The patients who are kept waiting beside a free resource on purpose, and why."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from agent.core.explain.wording import span_text, who
from agent.core.state.model import FloorState, Note
from agent.core.state.phrases import clock
from schemas.plan import Change, Idling
from schemas.timestamps import to_moment
from solvers.floor.outlook import ChosenWait
from solvers.floor.problem import Route

_FLOOR_NEWS = ("resource.", "tracer.", "facility.")


def standing_idling(state: FloorState, notes: Sequence[Note]) -> tuple[Idling, ...]:
    """The last plan's, so that a repair does not undo them. Other news ends them."""
    if state.plan is None or any(note.type.startswith(_FLOOR_NEWS) for note in notes):
        return ()
    news = {note.case for note in notes}
    return tuple(
        each
        for each in state.plan.idling
        if each.until.timestamp() > state.now
        and each.case not in news
        and (case := state.cases.get(each.case)) is not None
        and each.step in state.facility.procedures_by_id[case.procedure].steps_by_id
        and each.step not in case.runs
    )


def still_waiting(idling: Iterable[Idling], routes: Mapping[str, Route]) -> tuple[Idling, ...]:
    """Those that these routes do keep waiting for that long."""
    return tuple(
        each
        for each in idling
        if each.case in routes
        and routes[each.case].steps[each.step].start >= each.until.timestamp()
    )


def waits_until(idling: Iterable[Idling]) -> dict[tuple[str, str], int]:
    """By case and step."""
    return {(each.case, each.step): int(each.until.timestamp()) for each in idling}


def chosen_idling(
    state: FloorState, waits: Iterable[ChosenWait], routes: Mapping[str, Route]
) -> Iterator[Idling]:
    """A wait that goes on keeps the words that it had."""
    before = {(each.case, each.step, each.until): each for each in standing_idling(state, ())}
    for wait in waits:
        until = to_moment(routes[wait.case].steps[wait.step].start, state.facility.zone_info)
        why = _why(state, wait, routes)
        new = Idling(case=wait.case, step=wait.step, until=until, why=why)
        yield before.get((wait.case, wait.step, until), new)


def told_with(changes: Sequence[Change], idling: Sequence[Idling]) -> tuple[Change, ...]:
    """A step that is put off on purpose has that as its reason."""
    whys: dict[tuple[str, str | None], str] = {(each.case, each.step): each.why for each in idling}
    return tuple(
        change.model_copy(update={"why": whys[change.case, change.step]})
        if (change.case, change.step) in whys and (change.minutes or 0) > 0
        else change
        for change in changes
    )


def _why(state: FloorState, wait: ChosenWait, routes: Mapping[str, Route]) -> str:
    gainer, (at_once, later) = who(state.cases[wait.gainer]), wait.missed_window
    what = f"{wait.idle} is left free" if wait.idle else f"{wait.step} is held back"
    if at_once > later:
        risk = f"from {later:.0%} to {at_once:.0%}"
        return f"{what}: starting now would raise the chance that {gainer} misses a window {risk}"
    if wait.seconds <= 0:
        return f"{what}{_next_use(state, wait, routes)}"
    gain = f"is expected to finish {span_text(max(1, round(wait.seconds)))} sooner"
    planned = routes[wait.case].steps[wait.step].resources[:1]
    if wait.gainer == wait.case and planned:
        return f"{what}: by waiting for {planned[0]}, {gainer} {gain}"
    return f"{what} for {gainer}, who {gain}"


def _next_use(state: FloorState, wait: ChosenWait, routes: Mapping[str, Route]) -> str:
    own = routes[wait.case].steps
    ahead = [
        (at.start, name, step)
        for name, route in routes.items()
        for step, at in route.steps.items()
        if wait.idle in at.resources and state.now < at.start < own[wait.step].start
    ]
    if ahead:
        start, name, step = min(ahead)
        return f" for {step} of {who(state.cases[name])}, at {clock(state, start)}"
    later = [(at.start, step) for step, at in own.items() if at.start > own[wait.step].start]
    start, step = min(later, default=(own[wait.step].start, wait.step))
    return f": {step} of {wait.case} has its place at {clock(state, start)}"
