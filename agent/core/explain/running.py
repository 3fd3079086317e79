"""The alerts about what is running: `overrun` and `restriction_breached`."""

from collections.abc import Iterator

from agent.core.explain.wording import restriction_text
from agent.core.state.cases.status import holding
from agent.core.state.cases.workflow import allowed
from agent.core.state.limits import MINUTE
from agent.core.state.model import Case, FloorState, StepRun
from agent.core.state.phrases import clock
from schemas.plan import Alert

OVERRUN_SECONDS = 10 * MINUTE
"""Most scans that run over end within this, and an alert for each would soon be ignored."""


def running_alerts(state: FloorState) -> Iterator[Alert]:
    for case in state.cases.values():
        if not case.runs or case.status != "booked":
            continue
        for step, run in case.runs.items():
            if not run.done:
                yield from _overrun(state, case, step, run)
        if case.facts.only_resources or case.facts.never_resources:
            yield from _breaches(state, case)


def _overrun(state: FloorState, case: Case, step: str, run: StepRun) -> Iterator[Alert]:
    names = [*run.resources, *holding(state.facility, case)]
    expected = f"{step} of {case.id} was expected to end at {clock(state, run.end, run.start)}"
    # Staff may see to two patients at once, so only the scanner shows an end before its time.
    for name in names if state.now > run.end else names[:1]:
        if other := _successor(state, case, run, name):
            detail = f"{expected}, and {other} has since started on {name}; report its end"
            yield Alert(kind="overrun", case=case.id, step=step, resource=name, detail=detail)
            return
    if state.now >= run.end + OVERRUN_SECONDS:
        detail = f"{expected} and is still running; report its end, or when it will end"
        resource = next(iter(names), None)
        yield Alert(kind="overrun", case=case.id, step=step, resource=resource, detail=detail)


def _successor(state: FloorState, case: Case, run: StepRun, resource: str) -> str | None:
    """Another case that has taken the resource's only unit since the step started."""
    known = state.facility.resources_by_id.get(resource)
    if known is None or known.capacity > 1:
        return None
    for name in (*state.users.get(resource, ()), state.last_user.get(resource, case.id)):
        if name == case.id or (other := state.cases.get(name)) is None:
            continue
        holds = state.facility.procedures_by_id[other.procedure].holds
        takers = {holds[index].from_ for index, held in other.held.items() if held == resource}
        for step, theirs in other.runs.items():
            if theirs.start > run.start and (resource in theirs.resources or step in takers):
                return name
    return None


def _breaches(state: FloorState, case: Case) -> Iterator[Alert]:
    procedure, found = state.facility.procedures_by_id[case.procedure], {}
    held = set(holding(state.facility, case))
    for index, name in case.held.items():
        hold = procedure.holds[index]
        if name in held and _barred(case, (name,), (hold.any_of,)):
            found[name] = hold.from_, f"it holds {name}"
    for step, run in case.runs.items():
        lists = procedure.steps_by_id[step].choices
        for name in () if run.done else _barred(case, run.resources, lists):
            found[name] = step, f"{step} is running on {name}"
    for name, (step, use) in found.items():
        detail = f"{restriction_text(case, name)}, and {use}"
        yield Alert(
            kind="restriction_breached", case=case.id, step=step, resource=name, detail=detail
        )


def _barred(case: Case, taken: tuple[str, ...], lists: tuple[tuple[str, ...], ...]) -> list[str]:
    """Staff may report a resource that the procedure does not list, in place of a required one."""
    only, never = set(case.facts.only_resources or ()), case.facts.never_resources or ()
    left = {name for names in lists for name in allowed(names, case.facts)}
    unmet = any(only & set(names) and not only & set(names) & set(taken) for names in lists)
    listed = set[str]().union(*lists)
    return [n for n in taken if n in never or (n not in left and (unmet or n in listed))]
