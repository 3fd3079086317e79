"""The floor as it is now, and what is possible on it. It knows nothing of the future.

Policies read it, and only `World` changes it. Its rules come from the checker's rulebook, so it
shares nothing with the solvers.
"""

from collections import defaultdict
from collections.abc import Iterator
from operator import contains

from agent.core.checker.rulebook import StepRules
from agent.studies.simulation.booked_day import Booking, News, Order
from agent.studies.simulation.hours import Shifts
from agent.studies.simulation.records import (
    NEVER,
    Occupancy,
    Run,
    Start,
    Vial,
    Visit,
    book_of,
    listed_seconds,
)
from schemas.facility import Facility

_ROUNDING = 1e-6


class SimulatedFloor:
    def __init__(self, facility: Facility, now: int, ends: int) -> None:
        self.facility, self.book, self.now = facility, book_of(facility), now
        self.shifts = {name: Shifts(r, now, ends) for name, r in self.book.resources.items()}
        self.visits: dict[str, Visit] = {}
        """Without those who are known not to come."""
        self.uses: defaultdict[str, list[Occupancy]] = defaultdict(list)
        self.down: dict[str, int] = {}
        """Until when, as promised."""
        self.vials: dict[str, Vial] = {}
        self.mbq_drawn = 0.0

    def earliest(self, start: Start) -> int:
        """When this can be done if nothing else happens first. `NEVER` if it needs news."""
        visit = self.visits.get(start.case)
        if visit is None or start.step.id in visit.runs or not self._is_a_choice(visit, start):
            return NEVER
        free = (self.free_at(name, visit, start) for name in start.taken)
        at = max(self.ready_at(visit, start.step), self._in_the_zone_at(visit, start), *free)
        if at >= NEVER:
            return NEVER
        seconds = listed_seconds(start, visit.holds, self._wait(visit, start.step, at))
        at = max([at, *(self.shifts[name].fit(at, seconds) for name in start.taken)])
        if at == NEVER or self.is_too_late(visit, at):
            return NEVER
        if start.step.dose is None:
            return at
        vials = self.vials_for(visit, start.step, at)
        return at if any(v.delivered and v.order.batch == start.batch for v in vials) else NEVER

    def ready_at(self, visit: Visit, step: StepRules) -> int:
        since = visit.waits_since(step)
        if visit.arrived_at is None or since == NEVER:
            return NEVER
        release = visit.booking.appointment - self.book.early_start
        return max(self.now, release, since + step.min_wait)

    def is_too_late(self, visit: Visit, at: int) -> bool:
        return not visit.runs and at > visit.booking.appointment + self.book.max_delay

    def free_at(self, resource: str, visit: Visit, start: Start) -> int:
        """A hold that lasts until this step hands its resource over to it."""
        rules, uses = self.book.resources[resource], self.uses[resource]
        ending = (visit.holds.get(n) for n in visit.holds_ended_by(start.step, through=False))
        handed_over = sum(use is not None and use.resource == resource for use in ending)
        in_use = sum(use.end == NEVER for use in uses) - handed_over
        if resource in self.down or in_use + max(1, start.taken.count(resource)) > rules.capacity:
            return NEVER
        if rules.changeover is None or not uses:
            return self.now
        last = max(uses, key=lambda use: use.end)
        gap = rules.changeover.between(last.label, self.label(resource, visit, start))
        return max(self.now, last.end + gap) if gap else self.now

    def label(self, resource: str, visit: Visit, start: Start) -> str | None:
        changeover, room = self.book.resources[resource].changeover, start.step.room
        if changeover is None or changeover.by == "case":
            return start.case
        if changeover.by == "family":
            return start.step.family
        if room is None:
            return None
        return start.held.get(room) or (visit.holds[room].resource if room in visit.holds else None)

    def vials_for(self, visit: Visit, step: StepRules, at: int) -> Iterator[Vial]:
        """Those, here or on their way, that could give the step's dose. The oldest comes first."""
        for vial in sorted(self.vials.values(), key=lambda vial: vial.order.calibrated_at):
            order, when = vial.order, max(at, vial.order.arrives_at)
            fresh = step.dose and order.tracer == step.dose.tracer
            fresh = fresh and when <= (order.expires_at or NEVER)
            if fresh and self._draw(visit, step, order, when) <= vial.left + _ROUNDING:
                yield vial

    def zones_of(self, start: Start) -> list[str]:
        return [self.book.zones[name] for name in start.taken if name in self.book.zones]

    def begin(self, start: Start) -> Run:
        visit, step, now = self.visits[start.case], start.step, self.now
        wait = self._wait(visit, step, now)
        uses = [self._take(name, visit, start) for name in start.resources]
        visit.holds |= {place: self._take(name, visit, start) for place, name in start.held.items()}
        for place in visit.holds_ended_by(step, through=False):
            visit.holds[place].end = now
        visit.zone = next(iter(self.zones_of(start)), visit.zone)
        if step.dose and start.batch:
            mbq = self._draw(visit, step, self.vials[start.batch].order, now)
            self.vials[start.batch].left -= mbq
            self.mbq_drawn += mbq
        end = now + listed_seconds(start, visit.holds, wait)
        visit.runs[step.id] = run = Run(start, now, end, wait, uses)
        return run

    def running_on(self, resource: str) -> list[Run]:
        runs = (run for visit in self.visits.values() for run in visit.runs.values())
        return [run for run in runs if not run.done and resource in run.choice.resources]

    def note(self, news: News) -> None:
        fields = news.fields
        match news.type.partition("."):
            case "case" | "patient", _, what:
                self._note_patient(what, news)
            case "step", _, what:
                self._note_step(what, news)
            case "resource", _, "down":
                self.down[fields["resource"]] = fields["until"]
            case "resource", _, "restored":
                del self.down[fields["resource"]]
            case "tracer", _, "recalled":
                del self.vials[fields["batch"]]
            case "tracer", _, what:
                vial = Vial(Order(**fields), fields["mbq"], what == "delivered")
                self.vials[fields["batch"]] = vial

    def _note_patient(self, what: str, news: News) -> None:
        case = news.fields["case"]
        if what == "booked":
            booking = Booking(**news.fields)
            rules = self.book.procedures[booking.procedure]
            self.visits[case] = Visit(booking, rules, booking.appointment)
        elif what == "arrived":
            self.visits[case].arrived_at = self.now
        elif what == "delayed":
            self.visits[case].due = news.fields["expected"]
        else:
            del self.visits[case]

    def _note_step(self, what: str, news: News) -> None:
        visit = self.visits[news.fields["case"]]
        run = visit.runs[news.fields["step"]]
        step = run.choice.step
        if what == "delayed":
            run.end = news.fields["expected_end"]
            return
        if what == "completed":
            run.end, run.done = self.now, True
            freed = [visit.holds[place] for place in visit.holds_ended_by(step, through=True)]
        else:
            del visit.runs[step.id]
            freed = [visit.holds.pop(place) for place in run.choice.held]
            # The patient goes back to where they waited, even if that is now full.
            for place in visit.holds_ended_by(step, through=False):
                old = visit.holds[place]
                visit.holds[place] = Occupancy(old.resource, old.label, self.now)
                self.uses[old.resource].append(visit.holds[place])
            visit.zone = visit.zone if visit.runs else None
        for use in (*run.uses, *freed):
            use.end = self.now

    def _is_a_choice(self, visit: Visit, start: Start) -> bool:
        choices, holds = start.step.choices, visit.holds_from(start.step)
        return (
            start.step in visit.rules.steps
            and len(start.resources) == len(set(start.resources)) == len(choices)
            and all(map(contains, choices, start.resources))
            and start.held.keys() == holds.keys()
            and all(name in holds[place] for place, name in start.held.items())
            and len(set(self.zones_of(start))) <= 1
        )

    def _in_the_zone_at(self, visit: Visit, start: Start) -> int:
        if visit.zone is None or set(self.zones_of(start)) <= {visit.zone}:
            return self.now
        if self.book.zone_transfer is None or not all(run.done for run in visit.runs.values()):
            return NEVER
        return max(run.end for run in visit.runs.values()) + self.book.zone_transfer

    @staticmethod
    def _wait(visit: Visit, step: StepRules, at: int) -> int:
        return at - visit.waits_since(step) if step.after else 0

    def _take(self, resource: str, visit: Visit, start: Start) -> Occupancy:
        use = Occupancy(resource, self.label(resource, visit, start), self.now)
        self.uses[resource].append(use)
        return use

    def _draw(self, visit: Visit, step: StepRules, order: Order, at: int) -> float:
        assert step.dose is not None
        mbq = step.dose.mbq_for(visit.booking.weight_kg or self.facility.default_weight_kg)
        half_life = self.facility.tracers_by_id[order.tracer].half_life_seconds
        return float(mbq * 2 ** min((at - order.calibrated_at) / half_life, 1000))
