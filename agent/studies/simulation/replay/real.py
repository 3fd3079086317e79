"""What really happened, laid out on a simulated floor, so that the same figures score it."""

from collections.abc import Iterator

from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.metrics import DayFigures, score
from agent.studies.simulation.records import (
    Occupancy,
    SimulatedStep,
    SimulatedVisit,
    visit_for,
)
from agent.studies.simulation.replay import cases
from agent.studies.simulation.replay.day import RecordedDay
from agent.studies.simulation.replay.remarks import Remarks
from agent.studies.simulation.replay.supplies import instant
from schemas.days import RecordedCase, RecordedStep


def real_figures(day: RecordedDay, remarks: Remarks) -> DayFigures:
    """`day` is in the unchanged facility. Whatever a replay must treat specially is remarked."""
    booked, record = day.booked_day, day.record
    floor = SimulatedFloor(day.facility, booked.known_at, booked.ends)
    pairs = zip(day.cases, booked.bookings, strict=True)
    visits = [(case, visit_for(day.facility, booking)) for case, booking in pairs]
    runs = [
        (run, case, visit)
        for case, visit in visits
        for run in (*case.aborted, *case.steps)
        if run.step in visit.rules.step_ids and instant(run.start) <= booked.ends
    ]
    for run, case, visit in sorted(runs, key=lambda each: each[0].start):
        step = _lay_out(floor, visit, case, run)
        for kind in _oddities_of_step(floor, day, visit, case, run, step):
            remarks.add(kind, f"{case.case} {run.step}", record.date)
    for case, visit in visits:
        visit.arrived_at = cases.arrival(case)
        if not cases.is_called_off(case):
            floor.visits[case.case] = visit
        for hold in case.holds:
            end = instant(hold.end) if hold.end else visit.ended_at if visit.runs else 0
            _occupy(floor, hold.resource, instant(hold.start), end)
        for kind in _oddities_of_case(floor, visit, case):
            remarks.add(kind, case.case, record.date)
    for name in sorted(floor.occupancies.keys() - floor.rulebook.resources.keys()):
        remarks.add("unknown", name)
    floor.mbq_drawn = day.real_mbq
    figures = score(floor, booked, None)
    if booked.orders:  # They are made up, and what was really drawn is unknown.
        figures.figures["tracer"] = None
    return figures


def _lay_out(
    floor: SimulatedFloor, visit: SimulatedVisit, case: RecordedCase, run: RecordedStep
) -> SimulatedStep:
    request, start = cases.real_request(visit, run)[0], instant(run.start)
    end = start + cases.real_length(visit, case, run)
    for name in run.resources:
        _occupy(floor, name, start, end)
    # A wait that was too short makes up for nobody else's.
    wait = max(cases.real_wait(visit, case, run), request.step.min_wait)
    step = SimulatedStep(request, start, end, wait, [], done=True)
    if run in case.steps:
        visit.runs[run.step] = step
    return step


def _occupy(floor: SimulatedFloor, resource: str, start: int, end: int) -> None:
    if start < end:
        floor.occupancies[resource].append(Occupancy(resource, None, start, end))


def _oddities_of_step(
    floor: SimulatedFloor,
    day: RecordedDay,
    visit: SimulatedVisit,
    case: RecordedCase,
    run: RecordedStep,
    step: SimulatedStep,
) -> Iterator[str]:
    known = [name for name in run.resources if name in floor.shifts]
    if cases.is_unmeasured(case, run):
        yield "unmeasured"
    if run in case.aborted and not cases.was_cut_short(run, case, day.record.outages):
        yield "failed"
    if len(known) == len(run.resources) and not cases.real_request(visit, run)[1]:
        yield "unlisted"
    if cases.real_wait(visit, case, run) < step.request.step.min_wait:
        yield "short_wait"
    # A policy too may overrun into the closed hours, so the listed length decides.
    seconds = min(step.end - step.start, cases.listed_length(visit, case, run))
    for name in known:
        in_use = sum(each.end > step.start for each in floor.occupancies[name])
        if floor.shifts[name].open_at(step.start, seconds) > step.start:
            yield "closed"
        elif in_use > floor.shifts[name].fewest_units(step.start, 1)[0]:
            yield "crowded"


def _oddities_of_case(
    floor: SimulatedFloor, visit: SimulatedVisit, case: RecordedCase
) -> Iterator[str]:
    began, came = cases.first_start(case), visit.arrived_at
    if cases.is_called_off(case):
        yield from ["left"] * (came is not None)
    elif not visit.finished:
        yield "silent" if came is None else "open"
    if began and began < visit.booking.appointment - floor.rulebook.early_start:
        yield "early"
    elif began and began == came and began > visit.booking.appointment:
        yield "no_arrival"
