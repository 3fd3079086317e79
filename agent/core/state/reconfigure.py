"""A new facility file over the day's state."""

from collections.abc import Iterator
from dataclasses import replace

from agent.core.state.cases.pins import misfit
from agent.core.state.cases.status import finished, in_use
from agent.core.state.cases.store import forget, reproject
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.hours import with_stored_hours
from agent.core.state.learning.refit import refit
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.protocols import timed_protocols
from schemas.events import FacilityConfigured
from schemas.facility import Facility, Procedure
from schemas.rejection import Rejection

_OBSTACLES_NAMED = 10


def configure(state: FloorState, event: FacilityConfigured, at: int) -> FoldResult:
    if at < state.configured_at:
        return NO_CHANGE
    same = (
        with_stored_hours(state, event.config).model_dump_json() == state.facility.model_dump_json()
    )
    if not same:
        change_facility(state, event.config)
    state.configured_at = at
    return NO_CHANGE if same else changed(Note(event.type, "the facility's settings changed"))


def change_facility(state: FloorState, new: Facility) -> None:
    """Fit the state to `new`, or raise `Rejection` with what is in the way and change nothing."""
    old, new = state.facility, with_stored_hours(state, new)
    if new.id != old.id:
        raise Rejection("config_conflict", f"the state is that of {old.id}, not of {new.id}")
    live = {c.id for c in state.cases.values() if c.status == "booked" and not finished(old, c)}
    found = [why for c in state.cases.values() if c.id in live for why in _obstacles(old, new, c)]
    if found:
        named = found[:_OBSTACLES_NAMED]
        if len(found) > len(named):
            named.append(f"and {len(found) - len(named)} more")
        raise Rejection("config_conflict", "; ".join(named))
    timed_protocols(new)  # If a timeline is refused, that must be before anything has changed.
    for case in list(state.cases.values()):
        if case.id not in live and not _history_fits(new, case):
            forget(state, case)
    state.facility, state.learned = new, refit(state.learned, old, new)
    _drop_what_is_gone(state)
    for case in list(state.cases.values()):
        reproject(state, _refit(old, new, case), learns=False)


def _obstacles(old: Facility, new: Facility, case: Case) -> Iterator[str]:
    procedure = new.procedures_by_id.get(case.procedure)
    if procedure is None:
        yield f"case {case.id} is booked for procedure {case.procedure}, which is missing"
        return
    for step in case.runs:
        if step not in procedure.steps_by_id:
            yield f"case {case.id} has started step {step}, which is missing from {procedure.id}"
    for resource in in_use(old, case):
        if resource not in new.resources_by_id:
            yield f"case {case.id} is using resource {resource}, which is missing"
    for step, pin in case.pins.items():
        if step not in case.runs and misfit(procedure, step, pin):
            yield f"case {case.id} has a pin on step {step}, which no longer fits it"


def _history_fits(new: Facility, case: Case) -> bool:
    """A case that is over is forgotten early, sooner than be given steps that it never had."""
    procedure = new.procedures_by_id.get(case.procedure)
    if procedure is None:
        return False
    used = set(case.held.values()).union(*(run.resources for run in case.runs.values()))
    same_steps = not case.runs or case.runs.keys() == procedure.steps_by_id.keys()
    return same_steps and used <= new.resources_by_id.keys()


def _drop_what_is_gone(state: FloorState) -> None:
    resources, tracers = state.facility.resources_by_id, state.facility.tracers_by_id
    state.outages = tuple(outage for outage in state.outages if outage.resource in resources)
    state.outage_reports = {r: v for r, v in state.outage_reports.items() if r in resources}
    state.hours = tuple(report for report in state.hours if report.resource in resources)
    state.last_user = {r: case for r, case in state.last_user.items() if r in resources}
    state.batches = {key: batch for key, batch in state.batches.items() if batch.tracer in tracers}
    state.exposures = {
        case: exposure
        for case, exposure in state.exposures.items()
        if exposure.resource in resources and resources[exposure.resource].sar
    }


def _refit(old: Facility, new: Facility, case: Case) -> Case:
    def existing(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if name in new.resources_by_id)

    reports = tuple(
        replace(
            report,
            resources=existing(report.resources),
            held=existing(report.held),
            procedure=case.procedure
            if report.procedure and report.procedure not in new.procedures_by_id
            else report.procedure,
        )
        for report in case.reports
    )
    runs = {
        step: replace(run, resources=existing(run.resources)) for step, run in case.runs.items()
    }
    held = {index: name for index, name in case.held.items() if name in new.resources_by_id}
    before, after = (facility.procedures_by_id[case.procedure] for facility in (old, new))
    is_intact = before == after and old.resources_by_id.keys() <= new.resources_by_id.keys()
    return replace(
        case,
        reports=reports,
        runs=runs,
        held=_renumber(held, before, after),
        set_aside=case.set_aside if is_intact else None,
    )


def _renumber(held: dict[int, str], old: Procedure, new: Procedure) -> dict[int, str]:
    """A begun hold becomes the new one that offers its resource, or else spans the same steps."""
    pairs = []
    for was, resource in held.items():
        for now, hold in enumerate(new.holds):
            same_start = hold.from_ == old.holds[was].from_
            same_span = same_start and hold.last == old.holds[was].last
            if resource in hold.any_of or same_span:
                pairs.append((resource not in hold.any_of, not same_start, not same_span, was, now))
    places: dict[int, int] = {}
    for *_, was, now in sorted(pairs):
        if now not in places and was not in places.values():
            places[now] = was
    return {now: held[was] for now, was in places.items()}
