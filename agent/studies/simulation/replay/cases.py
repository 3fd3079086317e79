"""A recorded case as a booking, as events, and as what its steps really took."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from agent.core.state.cases.workflow import requirements_of, restriction_flaw
from agent.core.state.learning.minutes import believable
from agent.core.state.records import CaseFacts
from agent.studies.simulation.booked_day import PendingEvent, SimulatedBooking
from agent.studies.simulation.records import (
    NEVER,
    Occupancy,
    SimulatedVisit,
    StartRequest,
    listed_seconds,
    usual_seconds,
)
from agent.studies.simulation.replay.supplies import instant, instant_if_any
from schemas.days import RecordedCase, RecordedOutage, RecordedStep
from schemas.facility import Facility

_SOON_AFTER = timedelta(minutes=5)
"""An abort this near to a failure is put down to it."""


class Misfit(ValueError):
    """A facility file cannot play this. The message says why."""


def booking_of(case: RecordedCase, facility: Facility) -> SimulatedBooking:
    """Without the facts that bear on nothing in this facility. Raises `Misfit`."""
    if (procedure := facility.procedures_by_id.get(case.procedure)) is None:
        raise Misfit(f"has no procedure {case.procedure!r}")
    used = set[str]().union(*requirements_of(procedure))
    only, never, booked = (
        tuple(name for name in names if name in used) or None
        for names in (case.only_resources, case.never_resources, case.booked_resources)
    )
    if case.only_resources and not only:
        raise Misfit(f"offers {case.procedure} no {' or '.join(case.only_resources)}")
    lengths = sorted(each for each in case.step_minutes.items() if each[0] in procedure.steps_by_id)
    deadline = case.finish_by if case.finish_by and case.finish_by > case.appointment else None
    facts = CaseFacts(only, never, booked, tuple(lengths) or None, instant_if_any(deadline))
    if flaw := restriction_flaw(facility, procedure, facts):
        raise Misfit(f"does not do: {flaw}")
    due = instant(case.appointment)
    return SimulatedBooking(case.case, case.procedure, due, case.priority, facts=facts)


def fits(case: RecordedCase, facility: Facility) -> bool:
    """Whether the file describes what was really done."""
    try:
        booking_of(case, facility)
    except Misfit:
        return False
    listed = facility.procedures_by_id[case.procedure].steps_by_id.keys()
    done = {step.step for step in case.steps}
    return done == listed if case.outcome == "done" else done <= listed


def first_start(case: RecordedCase) -> int | None:
    return min((instant(step.start) for step in (*case.steps, *case.aborted)), default=None)


def arrival(case: RecordedCase) -> int | None:
    """A start shows that the patient is here."""
    return min(filter(None, (instant_if_any(case.arrived), first_start(case))), default=None)


def is_called_off(case: RecordedCase) -> bool:
    return case.outcome in ("cancelled", "no_show")


def case_events(
    case: RecordedCase, booking: SimulatedBooking, closes: int
) -> Iterator[PendingEvent]:
    """A booking that was changed is known only from then, or from the patient's arrival."""
    who, came = {"case": case.case}, arrival(case)
    gone = max(closes, booking.last_on_time) if came is None else None
    if is_called_off(case):
        gone = max(instant(case.called_off or case.appointment), came or 0)
    told = instant(case.rebooked or case.booked or case.appointment)
    told = min(filter(None, (told, came, gone)))
    yield PendingEvent(told, "case.booked", booking._asdict())
    for said in case.expected:
        if instant(said.time) < (came or gone or NEVER):
            expected = who | {"expected": instant(said.at)}
            yield PendingEvent(max(told, instant(said.time)), "patient.delayed", expected)
    if came is not None:
        yield PendingEvent(came, "patient.arrived", who)
    if gone is not None:
        how = "case.cancelled" if case.outcome == "cancelled" else "case.no_show"
        yield PendingEvent(gone, how, who)


def was_cut_short(
    tried: RecordedStep, case: RecordedCase, outages: Sequence[RecordedOutage]
) -> bool:
    """By a failure or a cancellation, which a replay has anyway, and not by its own course."""
    if tried.end is None or tried in case.steps:
        return tried.end is not None and tried.end == case.called_off
    failures = (outage.start for outage in outages if outage.resource in tried.resources)
    return any(tried.start <= start <= tried.end + _SOON_AFTER for start in failures)


def real_request(visit: SimulatedVisit, run: RecordedStep) -> tuple[StartRequest, bool]:
    """With its resources in the order of the step's lists, and whether those offer them all."""
    step = visit.rules.steps[visit.rules.step_ids.index(run.step)]
    left, taken = list(run.resources), []
    for names in step.choices:
        if name := next((name for name in left if name in names), None):
            taken.append(left.pop(left.index(name)))
    is_listed = not left and len(taken) == len(step.choices)
    return StartRequest(visit.booking.case, step, (*taken, *left), {}), is_listed


def real_wait(visit: SimulatedVisit, case: RecordedCase, run: RecordedStep) -> int:
    """The seconds since the steps before it ended."""
    before = visit.before(real_request(visit, run)[0].step)
    steps = (step for step in (*case.steps, *case.aborted) if step.step in before)
    ends = [step.end for step in steps if step.end and step.start <= run.start]
    return max(0, instant(run.start) - instant(max(ends))) if ends else 0


def listed_length(visit: SimulatedVisit, case: RecordedCase, run: RecordedStep) -> int:
    """In seconds, where it really ran: by the file if that offers the place, else as recorded."""
    start, _ = real_request(visit, run)
    step = start.step
    if isinstance(step.seconds, dict) and step.seconds.keys().isdisjoint(start.resources[:1]):
        return round(60 * (run.listed_minutes or 0) or usual_seconds(step) - step.min_wait)
    holds = {
        index: Occupancy(real.resource, None, 0)
        for index, hold in enumerate(visit.rules.holds)
        for real in case.holds
        if real.resource in hold.any_of
    }
    return listed_seconds(start, holds, real_wait(visit, case, run))


def is_unmeasured(case: RecordedCase, run: RecordedStep) -> bool:
    """A time of it was never reported, was filled in, or cannot be believed."""
    ran_its_course = run in case.steps and run.end != case.called_off
    return run.end is None or (ran_its_course and not run.measured)


def real_length(visit: SimulatedVisit, case: RecordedCase, run: RecordedStep) -> int:
    """In seconds. No more than listed if it is unmeasured, or a late click would pass for work."""
    span = NEVER if run.end is None else max(1, instant(run.end) - instant(run.start))
    return min(span, listed_length(visit, case, run)) if is_unmeasured(case, run) else span


def real_pace(visit: SimulatedVisit, case: RecordedCase, run: RecordedStep) -> float:
    """Its real length over its listed one. Start and Finish clicked together say nothing."""
    seconds, listed = real_length(visit, case, run), max(1, listed_length(visit, case, run))
    return 1 if is_unmeasured(case, run) and not believable(seconds, listed) else seconds / listed
