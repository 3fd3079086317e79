"""The facts that a booking gives about its patient: reading, checking and merging them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce

from agent.core.state.cases.workflow import requirements_of, restriction_flaw
from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import clock
from agent.core.state.records import CaseFacts
from agent.core.state.validation import instant, known_resource
from schemas.events import LAST_SCAN_STEP, SCAN_STEP, CaseBooked
from schemas.facility import Facility, Procedure
from schemas.facility.visits import scan_steps
from schemas.rejection import Rejection


def read_facts(facility: Facility, procedure: Procedure, event: CaseBooked) -> CaseFacts:
    lists = (event.only_resources, event.never_resources, event.booked_resources)
    only, never, booked = (names and tuple(dict.fromkeys(names)) for names in lists)
    for name in (*(only or ()), *(never or ()), *(booked or ())):
        known_resource(facility, name)
    minutes, finish_by = event.step_minutes, None
    if event.finish_by is not None:
        finish_by = instant(facility, event.finish_by, "finish_by") if event.finish_by else 0
    return CaseFacts(
        only,
        never,
        booked,
        None if minutes is None else tuple(sorted(_by_step(facility, procedure, minutes).items())),
        finish_by,
        event.patient_key and event.patient_key.strip(),
        event.board_note and event.board_note.strip(),
    )


def check_facts(
    state: FloorState, procedure: Procedure, appointment: int, said: CaseFacts, stored: CaseFacts
) -> None:
    """Only what this booking says is refused, and never a stored restriction that it voids."""
    if said.only_resources or said.never_resources:
        flaw = restriction_flaw(state.facility, procedure, stored.updated_by(said))
        if flaw:
            raise Rejection("invalid_restriction", flaw)
    if said.finish_by and said.finish_by <= appointment:
        times = clock(state, said.finish_by, appointment), clock(state, appointment, appointment)
        why = "finish_by: {} is not after the appointment, {}".format(*times)
        raise Rejection("invalid_deadline", why)


def merged_facts(procedure: Procedure, of_cases: Sequence[CaseFacts]) -> CaseFacts:
    """All their restrictions hold. Of any other fact, the first case that has one gives it."""

    def merge(first: CaseFacts, other: CaseFacts) -> CaseFacts:
        one, two = set(first.only_resources or ()), set(other.only_resources or ())
        never = {*(first.never_resources or ()), *(other.never_resources or ())}
        for names in map(set, requirements_of(procedure)):
            if names & one and names & two:  # Only what both allow is left.
                never |= names & (one ^ two)
        return CaseFacts(
            tuple(sorted(one | two)) or None,
            tuple(sorted(never)) or None,
            first.booked_resources or other.booked_resources,
            tuple(sorted(dict((other.step_minutes or ()) + (first.step_minutes or ())).items()))
            or None,
            min(filter(None, (first.finish_by, other.finish_by)), default=None),
            first.patient_key or other.patient_key,
            "; ".join(dict.fromkeys(filter(None, (first.board_note, other.board_note)))) or None,
        )

    return reduce(merge, of_cases)


def with_added_restrictions(
    procedure: Procedure, stored: CaseFacts, said: CaseFacts
) -> tuple[CaseFacts, CaseFacts]:
    """Both, for a booking that merges cases. It may know of only one, so it lifts nothing."""
    if not (said.only_resources or said.never_resources):
        return stored, replace(said, only_resources=None, never_resources=None)
    both = merged_facts(procedure, [stored, said])
    limits = CaseFacts(both.only_resources, both.never_resources)
    return stored.updated_by(limits), said.updated_by(limits)


def changed_facts(state: FloorState, old: Case, new: Case) -> Iterator[str]:
    """In a coordinator's words. The note and the key are for operators, and so are never told."""
    was, now, name = old.facts, new.facts, new.id
    if now.only_resources and now.only_resources != was.only_resources:
        yield f"{name} may only use {' or '.join(now.only_resources)}"
    if now.never_resources and now.never_resources != was.never_resources:
        yield f"{name} may not use {' or '.join(now.never_resources)}"
    if (was.only_resources and not now.only_resources) or (
        was.never_resources and not now.never_resources
    ):
        yield f"a restriction of {name} was lifted"
    for step, minutes in now.step_minutes or ():
        if (step, minutes) not in (was.step_minutes or ()):
            yield f"{step} of {name} takes {minutes:g} minutes"
    if now.finish_by and now.finish_by != was.finish_by:
        yield f"{name} may go at any time before {clock(state, now.finish_by)}"
    if now.booked_resources and now.booked_resources != was.booked_resources:
        yield f"{name} is now booked on {' and '.join(now.booked_resources)}"


def _by_step(
    facility: Facility, procedure: Procedure, given: Mapping[str, float]
) -> dict[str, float]:
    scans = scan_steps(procedure, facility.resources)
    roles, steps = {SCAN_STEP: scans[0], LAST_SCAN_STEP: scans[-1]}, procedure.steps_by_id
    minutes = {key if key in steps else roles.get(key, key): each for key, each in given.items()}
    if unknown := sorted(minutes.keys() - steps.keys()):
        why = f"{procedure.id} has no step {unknown[0]!r}; its steps are {', '.join(steps)}"
        raise Rejection("unknown_step", f"step_minutes: {why}")
    return minutes
