"""The alerts about what is running: `overrun` and `restriction_breached`."""

from collections.abc import Iterator

from agent.core.explain.wording import restriction_text
from agent.core.state.cases.status import holding, in_use
from agent.core.state.cases.workflow import allowed
from agent.core.state.limits import MINUTE
from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.phrases import clock
from schemas.plan import Alert

OVERRUN_SECONDS = 10 * MINUTE
"""Most scans that run over end within this, and an alert for each would soon be ignored."""


def running_alerts(state: FloorState, overruns: Overruns) -> Iterator[Alert]:
    for case, step in overruns.running:
        if case.status == "booked" and (alert := _overrun(state, overruns, case, step)):
            yield alert
    for case in state.cases.values():
        restricted = case.facts.only_resources or case.facts.never_resources
        if restricted and case.runs and case.status == "booked" and in_use(state.facility, case):
            yield from _breaches(state, case)


def _overrun(state: FloorState, overruns: Overruns, case: Case, step: str) -> Alert | None:
    run = case.runs[step]
    names = [*run.resources, *holding(state.facility, case)]

    def alert(resource: str | None, rest: str) -> Alert:
        end = clock(state, run.end, run.start)
        detail = f"{step} of {case.id} was expected to end at {end}{rest}"
        return Alert(kind="overrun", case=case.id, step=step, resource=resource, detail=detail)

    # Staff may see to two patients at once, so only the scanner shows an end before its time.
    for name in names if state.now > run.end else names[:1]:
        if other := overruns.successor(case, run, name):
            return alert(name, f", and {other.case} has since started on {name}; report its end")
    if state.now < run.end + OVERRUN_SECONDS:
        return None
    rest = " and is still running; report its end, or when it will end"
    return alert(next(iter(names), None), rest)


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
