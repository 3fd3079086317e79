"""The floor as it is now, and what is possible on it. It knows nothing of the future.

Policies read it, and only `Simulator` changes it. Its rules come from the checker's rulebook, so
it shares nothing with the solvers.
"""

from collections import defaultdict
from collections.abc import Iterator
from operator import contains

from agent.core.checker.rulebook import StepRules
from agent.studies.simulation.booked_day import BookedBatch, PendingEvent, SimulatedBooking
from agent.studies.simulation.hours import OpenIntervals
from agent.studies.simulation.records import (
    NEVER,
    Occupancy,
    SimulatedBatch,
    SimulatedStep,
    SimulatedVisit,
    StartRequest,
    listed_seconds,
    rulebook_for,
    visit_for,
)
from schemas.facility import Facility

_ROUNDING = 1e-6


def is_a_failure(pending: PendingEvent) -> bool:
    """It cuts short what is running. An outage with a `from` only keeps new steps off."""
    return pending.type == "resource.down" and "from" not in pending.fields


class SimulatedFloor:
    """The true state of the simulated department: its patients, resources and tracer."""

    def __init__(self, facility: Facility, now: int, ends: int) -> None:
        self.facility, self.rulebook, self.now = facility, rulebook_for(facility), now
        self.shifts = {
            name: OpenIntervals(r, now, ends) for name, r in self.rulebook.resources.items()
        }
        self.visits: dict[str, SimulatedVisit] = {}
        """By case, without the patients who are known not to come."""
        self.occupancies: defaultdict[str, list[Occupancy]] = defaultdict(list)
        self.down: dict[str, int] = {}
        """For each resource that is down, the time at which it is promised back."""
        self.batches: dict[str, SimulatedBatch] = {}
        self.mbq_drawn = 0.0

    def earliest(self, start: StartRequest) -> int:
        """The earliest time for this start, or `NEVER` if some event has to happen first."""
        visit = self.visits.get(start.case)
        if visit is None or start.step.id in visit.runs or not self._is_valid(visit, start):
            return NEVER
        free = (self.free_at(name, visit, start) for name in start.taken)
        at = max(self.ready_at(visit, start.step), self._in_the_zone_at(visit, start), *free)
        if at >= NEVER:
            return NEVER
        seconds = listed_seconds(start, visit.holds, self._wait(visit, start.step, at))
        taken = start.taken
        at = max([at, *(self.staffed_at(name, at, seconds, taken.count(name)) for name in taken)])
        if at == NEVER or self.is_too_late(visit, at):
            return NEVER
        if start.step.dose is None:
            return at
        batches = self.batches_for(visit, start.step, at)
        return at if any(v.delivered and v.order.batch == start.batch for v in batches) else NEVER

    def ready_at(self, visit: SimulatedVisit, step: StepRules) -> int:
        since = visit.waits_since(step)
        if visit.arrived_at is None or since == NEVER or self._is_elsewhere(visit, step):
            return NEVER
        release = visit.booking.appointment - self.rulebook.early_start
        return max(self.now, release, since + step.min_wait)

    def is_too_late(self, visit: SimulatedVisit, at: int) -> bool:
        return not visit.runs and at > visit.booking.last_on_time + self.rulebook.max_delay

    def same_patient(self, visit: SimulatedVisit) -> list[SimulatedVisit]:
        """The patient's other cases."""
        key = visit.booking.facts.patient_key
        others = (other for other in self.visits.values() if other is not visit) if key else ()
        return [other for other in others if other.booking.facts.patient_key == key]

    def staffed_at(self, resource: str, at: int, seconds: int, units: int = 1) -> int:
        """The first time from `at` with enough on shift throughout, beside the running steps."""
        hours = self.shifts[resource]
        ends = [run.end for run in self.running_on(resource)] if hours.short else ()
        return hours.fit(at, seconds, units, ends)

    def free_at(self, resource: str, visit: SimulatedVisit, start: StartRequest) -> int:
        """A hold that lasts until this step hands its resource over to it."""
        rules, occupancies = self.rulebook.resources[resource], self.occupancies[resource]
        ending = (visit.holds.get(n) for n in visit.holds_ended_by(start.step, through=False))
        handed_over = sum(
            occupancy is not None and occupancy.resource == resource for occupancy in ending
        )
        in_use = sum(occupancy.end == NEVER for occupancy in occupancies) - handed_over
        needed = in_use + max(1, start.taken.count(resource))
        if resource in self.down or needed > rules.capacity:
            return NEVER
        on_shift, until = self.shifts[resource].fewest_units(self.now, 1)
        if needed > on_shift:
            return until
        if rules.changeover is None or not occupancies:
            return self.now
        last = max(occupancies, key=lambda occupancy: occupancy.end)
        gap = rules.changeover.between(last.label, self.label(resource, visit, start))
        return max(self.now, last.end + gap) if gap else self.now

    def label(self, resource: str, visit: SimulatedVisit, start: StartRequest) -> str | None:
        changeover, room = self.rulebook.resources[resource].changeover, start.step.room
        if changeover is None or changeover.by == "case":
            return start.case
        if changeover.by == "family":
            return start.step.family
        if room is None:
            return None
        return start.held.get(room) or (visit.holds[room].resource if room in visit.holds else None)

    def batches_for(
        self, visit: SimulatedVisit, step: StepRules, at: int
    ) -> Iterator[SimulatedBatch]:
        """The batches, delivered or expected, that could give the step's dose, oldest first."""
        for batch in sorted(self.batches.values(), key=lambda batch: batch.order.calibrated_at):
            order, when = batch.order, max(at, batch.order.arrives_at)
            usable = step.dose and order.tracer == step.dose.tracer
            usable = usable and when <= (order.expires_at or NEVER)
            if usable and self._draw(visit, step, order, when) <= batch.left + _ROUNDING:
                yield batch

    def zones_of(self, start: StartRequest) -> list[str]:
        return [self.rulebook.zones[name] for name in start.taken if name in self.rulebook.zones]

    def begin(self, start: StartRequest) -> SimulatedStep:
        visit, step, now = self.visits[start.case], start.step, self.now
        wait = self._wait(visit, step, now)
        occupancies = [self._take(name, visit, start) for name in start.resources]
        visit.holds |= {index: self._take(name, visit, start) for index, name in start.held.items()}
        for index in visit.holds_ended_by(step, through=False):
            visit.holds[index].end = now
        visit.zone = next(iter(self.zones_of(start)), visit.zone)
        if step.dose and start.batch:
            mbq = self._draw(visit, step, self.batches[start.batch].order, now)
            self.batches[start.batch].left -= mbq
            self.mbq_drawn += mbq
        end = now + listed_seconds(start, visit.holds, wait)
        visit.runs[step.id] = run = SimulatedStep(start, now, end, wait, occupancies)
        return run

    def running_on(self, resource: str) -> list[SimulatedStep]:
        runs = (run for visit in self.visits.values() for run in visit.runs.values())
        return [run for run in runs if not run.done and resource in run.request.resources]

    def apply(self, pending: PendingEvent) -> None:
        fields = pending.fields
        match pending.type.partition("."):
            case "case" | "patient", _, what:
                self._apply_case_event(what, pending)
            case "step", _, what:
                self._apply_step_event(what, pending)
            case "resource", _, _ if "from" in fields:
                until = self.now if pending.type == "resource.restored" else fields["until"]
                outage = fields["from"], until or NEVER, fields["units"]
                self.shifts[fields["resource"]].take_out(fields["outage"], *outage)
            case "resource", _, "down":
                self.down[fields["resource"]] = fields["until"] or NEVER
            case "resource", _, "restored":
                del self.down[fields["resource"]]
            case "tracer", _, "recalled":
                del self.batches[fields["batch"]]
            case "tracer", _, what:
                batch = SimulatedBatch(BookedBatch(**fields), fields["mbq"], what == "delivered")
                self.batches[fields["batch"]] = batch

    def _apply_case_event(self, what: str, pending: PendingEvent) -> None:
        case = pending.fields["case"]
        if what == "booked":
            self.visits[case] = visit_for(self.facility, SimulatedBooking(**pending.fields))
        elif what == "arrived":
            visit = self.visits[case]
            for each in (visit, *self.same_patient(visit)):
                if each.booking.attendance(self.facility) == visit.booking.attendance(
                    self.facility
                ):
                    each.arrived_at = each.arrived_at or self.now
        elif what == "delayed":
            self.visits[case].due = pending.fields["expected"]
        else:
            visit = self.visits.pop(case)
            used = [each for run in visit.runs.values() for each in run.occupancies]
            for occupancy in (*used, *visit.holds.values()):
                occupancy.end = min(occupancy.end, self.now)

    def _apply_step_event(self, what: str, pending: PendingEvent) -> None:
        visit = self.visits[pending.fields["case"]]
        run = visit.runs[pending.fields["step"]]
        step = run.request.step
        if what == "started":
            return  # A late report of what `begin` has done.
        if what == "delayed":
            run.end = pending.fields["expected_end"]
            return
        if what == "completed":
            run.end, run.done = self.now, True
            freed = [visit.holds[index] for index in visit.holds_ended_by(step, through=True)]
        else:
            del visit.runs[step.id]
            freed = [visit.holds.pop(index) for index in run.request.held]
            # The patient goes back to where they waited, even if that is now full.
            for index in visit.holds_ended_by(step, through=False):
                old = visit.holds[index]
                visit.holds[index] = Occupancy(old.resource, old.label, self.now)
                self.occupancies[old.resource].append(visit.holds[index])
            visit.zone = visit.zone if visit.runs else None
        for occupancy in (*run.occupancies, *freed):
            occupancy.end = self.now

    def _is_valid(self, visit: SimulatedVisit, start: StartRequest) -> bool:
        choices, holds = start.step.choices, visit.holds_from(start.step)
        return (
            start.step in visit.rules.steps
            and len(start.resources) == len(set(start.resources)) == len(choices)
            and all(map(contains, choices, start.resources))
            and start.held.keys() == holds.keys()
            and all(name in holds[index] for index, name in start.held.items())
            and len(set(self.zones_of(start))) <= 1
        )

    def _is_elsewhere(self, visit: SimulatedVisit, step: StepRules) -> bool:
        """A wait in a hold does not stop a case that is under way, or neither could go on."""
        return step.with_patient and any(
            other.is_in_a_step or (not visit.runs and other.is_waiting_in_a_hold)
            for other in self.same_patient(visit)
        )

    def _in_the_zone_at(self, visit: SimulatedVisit, start: StartRequest) -> int:
        if visit.zone is None or set(self.zones_of(start)) <= {visit.zone}:
            return self.now
        if self.rulebook.zone_transfer is None or not all(run.done for run in visit.runs.values()):
            return NEVER
        return max(run.end for run in visit.runs.values()) + self.rulebook.zone_transfer

    @staticmethod
    def _wait(visit: SimulatedVisit, step: StepRules, at: int) -> int:
        return at - visit.waits_since(step) if step.after else 0

    def _take(self, resource: str, visit: SimulatedVisit, start: StartRequest) -> Occupancy:
        occupancy = Occupancy(resource, self.label(resource, visit, start), self.now)
        self.occupancies[resource].append(occupancy)
        return occupancy

    def _draw(self, visit: SimulatedVisit, step: StepRules, order: BookedBatch, at: int) -> float:
        assert step.dose is not None
        mbq = step.dose.mbq_for(visit.booking.weight_kg or self.facility.default_weight_kg)
        half_life = self.facility.tracers_by_id[order.tracer].half_life_seconds
        return float(mbq * 2 ** min((at - order.calibrated_at) / half_life, 1000))
