"""Booking a case, booking it again, and finding that two cases are one."""

from dataclasses import replace

from agent.core.state import limits
from agent.core.state.cases.announcements import keeps_appointment
from agent.core.state.cases.facts import (
    changed_facts,
    check_facts,
    merged_facts,
    read_facts,
    with_added_restrictions,
)
from agent.core.state.cases.lessons.updates import unlearn
from agent.core.state.cases.logs import merge_logs, note_rebooking
from agent.core.state.cases.store import (
    add_report,
    differs,
    find,
    refuse_if_forgotten,
    remove,
    reproject,
    update_same_patient,
)
from agent.core.state.fold_result import NO_CHANGE, FoldResult, changed
from agent.core.state.model import Case, FloorState, Note
from agent.core.state.phrases import clock
from agent.core.state.quotas import check_case_quota
from agent.core.state.records import CaseFacts, CaseReport
from agent.core.state.validation import instant, known_procedure
from schemas.events import CaseBooked
from schemas.rejection import Rejection


def book(state: FloorState, event: CaseBooked, at: int) -> FoldResult:
    procedure = known_procedure(state.facility, event.procedure)
    report = CaseReport(
        event.type,
        at,
        procedure=procedure.id,
        moment=instant(state.facility, event.appointment or event.time, "appointment"),
        priority=event.priority,
        weight_kg=event.weight_kg,
        keeps_appointment=keeps_appointment(state, event),
        facts=read_facts(state.facility, procedure, event),
    )
    names = (event.case, *event.aliases)
    known = _known(state, names)
    if not known:
        for name in names:
            refuse_if_forgotten(state, name, min(at, report.moment))
        check_case_quota(state, event)
    old, *others = known or [Case(event.case, report.procedure, report.moment)]
    aliases = _aliases(old, others, names)
    stored = merged_facts(procedure, [case.facts for case in (old, *others)])
    if others:
        stored, said = with_added_restrictions(procedure, stored, report.facts)
        report = replace(report, facts=said)
    # A case under way keeps its procedure and its appointment, whatever a booking says.
    check_facts(
        state,
        state.facility.procedures_by_id[old.procedure] if old.runs else procedure,
        old.appointment if old.runs or report.keeps_appointment else report.moment,
        report.facts,
        stored,
    )
    draft = _merge(state, old, others, stored) if others else old
    case = add_report(state, replace(draft, aliases=aliases), report)
    if known:
        note_rebooking(state, old, case, at)
    notes = [
        Note("case.merged", f"{other.id} is the same exam as {case.id}", other.id)
        for other in others
    ]
    if not known or differs(old, case):
        notes.append(Note(event.type, _text(state, old if known else None, case), case.id))
    others_changed = update_same_patient(state, old, case)
    return changed(*notes) if notes or others_changed else NO_CHANGE


def _known(state: FloorState, names: tuple[str, ...]) -> list[Case]:
    """The cases that these names mean. The first keeps its id: one under way, else the oldest."""
    found = {case.id: case for name in names if (case := find(state, name))}
    cases = sorted(found.values(), key=lambda c: (not c.runs, [r.time for r in c.reports[:1]]))
    if len({case.procedure for case in cases if case.runs}) > 1:
        ids = " and ".join(case.id for case in cases if case.runs)
        raise Rejection("alias_conflict", f"{ids} have started different procedures")
    return cases


def _aliases(case: Case, others: list[Case], names: tuple[str, ...]) -> tuple[str, ...]:
    merged = [name for other in others for name in (other.id, *other.aliases)]
    aliases = tuple(sorted({*case.aliases, *merged, *names} - {case.id}))
    if len(aliases) > limits.MAX_ALIASES:
        why = f"case {case.id!r} would have more than {limits.MAX_ALIASES} aliases"
        raise Rejection("alias_conflict", why)
    return aliases


def _merge(state: FloorState, case: Case, others: list[Case], facts: CaseFacts) -> Case:
    for other in others:
        if other.id in state.exposures:
            state.exposures.setdefault(case.id, state.exposures[other.id])
        unlearn(state, other)
        merge_logs(state, case.id, other.id)
        remove(state, other)
        case = replace(
            case,
            reports=case.reports + other.reports,
            runs=other.runs | case.runs,
            held=other.held | case.held,
            wasted=case.wasted + other.wasted,
            announced=other.announced + case.announced,
        )
    # The last booking says it all, or its own facts would replace those of the other cases.
    bookings = [report for report in case.reports if report.kind == "case.booked"]
    last = max(reversed(bookings), key=lambda report: report.time)
    whole = replace(last, facts=last.facts.updated_by(facts))
    case = replace(case, reports=tuple(whole if each is last else each for each in case.reports))
    return reproject(state, case, choose_again=case.runs)


def _text(state: FloorState, old: Case | None, case: Case) -> str:
    time = clock(state, case.appointment)
    if old is None or old.status != "booked":
        how = {"routine": "", "urgent": " as urgent", "emergency": " as an emergency"}
        return f"{case.id} was booked{how[case.priority]} for {time}"
    if case.appointment != old.appointment:
        return f"{case.id} was rebooked for {time}"
    if case.procedure != old.procedure:
        return f"{case.id} was rebooked as {case.procedure}"
    if case.priority != old.priority:
        return f"the priority of {case.id} is now {case.priority}"
    return ", and ".join(changed_facts(state, old, case)) or f"the booking of {case.id} changed"
