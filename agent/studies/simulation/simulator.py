"""The discrete-event simulator: it reports events, and starts what a policy asks for if it can."""

import heapq
import math
from collections import Counter
from itertools import count

from agent.studies.simulation.booked_day import PendingEvent
from agent.studies.simulation.day import Day, StepOutcome
from agent.studies.simulation.floor import SimulatedFloor, is_a_failure
from agent.studies.simulation.records import NEVER, SimulatedStep, StartRequest
from schemas.events import Event

_SAR_WINDOW = 360
_OVERRUN_WORTH_REPORTING = 300


class Simulator:
    """Plays one day on a simulated floor, from a queue of future events."""

    def __init__(self, day: Day) -> None:
        self.booked_day = day.booked_day
        self.floor = SimulatedFloor(day.facility, day.booked_day.known_at, day.booked_day.ends)
        self._day = day
        self._queue: list[tuple[int, bool, int, PendingEvent]] = []
        self._order, self._ids = count(), count(1)
        self._attempts: Counter[tuple[str, str]] = Counter()
        self._real_ends: dict[tuple[str, str], int] = {}
        for pending in day.pending_events():
            self._schedule(pending)

    def next_time(self, next_wakeup: int) -> int:
        """The time of the next event or of `next_wakeup`, or `NEVER` once the day is over."""
        pending = self._queue[0][0] if self._queue else NEVER
        return min(pending, next_wakeup if next_wakeup <= self.booked_day.ends else NEVER)

    def advance(self, now: int) -> list[Event]:
        """What happens by itself at this time, which is no later than `next_time`."""
        self.floor.now, events = now, []
        while self._queue and self._queue[0][0] <= now:
            pending = heapq.heappop(self._queue)[-1]
            if pending.type in ("case.cancelled", "case.no_show"):
                self._unschedule({"case": pending.fields["case"]})
            fails = is_a_failure(pending)
            cut_short = self.floor.running_on(pending.fields["resource"]) if fails else []
            events += [event for run in cut_short for event in self._report_at_once(run)]
            events.append(self._apply(pending))
            events += [self._abort(run) for run in cut_short if not run.done]
        return events

    def tick(self) -> Event:
        return self._report(PendingEvent(self.floor.now, "clock.tick", {}))

    def start(self, start: StartRequest) -> bool:
        """Starts a step, if the floor can do that now. `advance` gives its report."""
        now = self.floor.now
        if now > self.booked_day.ends or self.floor.earliest(start) > now:
            return False
        run, key = self.floor.begin(start), (start.case, start.step.id)
        self._attempts[key] += 1
        booking = self.floor.visits[start.case].booking
        is_listed = start.step.id not in dict(booking.facts.step_minutes or ())
        listed_in = booking.procedure if is_listed else None
        self._schedule_outcome(run, self._day.step_outcome(*key, self._attempts[key], listed_in))
        return True

    def _schedule_outcome(self, run: SimulatedStep, outcome: StepOutcome) -> None:
        seconds = max(1, round((run.end - run.start) * outcome.pace))
        on_time = min(seconds, run.end - run.start)
        # Whatever else is said of a step comes after its start.
        self._schedule_start(run, min(outcome.start_click, on_time, _SAR_WINDOW))
        pause = self._schedule_sar_reading(run, on_time, outcome.heat)
        expected, end = run.end + pause, run.start + seconds + pause
        if self._day.uncertainty.report_overruns and end - expected >= _OVERRUN_WORTH_REPORTING:
            guess = {
                "expected_end": expected + 60 * math.ceil((end - expected) * outcome.guess / 60)
            }
            self._schedule(PendingEvent(expected, "step.delayed", _about(run) | guess))
        self._real_ends[run.request.case, run.request.step.id] = end
        ending = "step.aborted" if outcome.fails else "step.completed"
        self._schedule(PendingEvent(end + outcome.finish_click, ending, _about(run)))

    def _schedule_start(self, run: SimulatedStep, after: int) -> None:
        start, held = run.request, [*run.request.held.values()]
        used = {"resources": start.resources or None, "held": held or None, "batch": start.batch}
        self._schedule(PendingEvent(run.start + after, "step.started", _about(run) | used))

    def _schedule_sar_reading(self, run: SimulatedStep, seconds: int, heat: float) -> int:
        """A reading in mid-exam. Returns the pause that the scanner's interlock will impose."""
        if run.request.step.protocol or not heat:
            return 0  # Its scans are taken to heat as predicted, which is within the limits.
        for name in run.request.resources:
            if (sar := self.floor.facility.resources_by_id[name].sar) and seconds > _SAR_WINDOW:
                level = round(heat * sar.limit("whole_body"), 2)
                reading = {"resource": name, "w_per_kg": level, "seconds": _SAR_WINDOW}
                at = run.start + max(_SAR_WINDOW, seconds // 2)
                self._schedule(PendingEvent(at, "sar.reading", _about(run) | reading))
                return max(0, math.ceil(_SAR_WINDOW * (1 - 1 / heat)))
        return 0

    def _schedule(self, pending: PendingEvent) -> None:
        # A step that ends just as its resource fails is complete, so failures come last.
        entry = pending.time, pending.type == "resource.down", next(self._order), pending
        heapq.heappush(self._queue, entry)

    def _report_at_once(self, run: SimulatedStep) -> list[Event]:
        """A failure makes staff catch up on their clicks. Nothing else of the step will come."""
        now = self.floor.now
        is_over = self._real_ends[run.request.case, run.request.step.id] <= now
        owed = ("step.started", "step.completed") if is_over else ("step.started",)
        its_own = self._unschedule(_about(run))
        return [self._apply(each._replace(time=now)) for each in its_own if each.type in owed]

    def _unschedule(self, about: dict[str, object]) -> list[PendingEvent]:
        """Takes the events with these fields from the queue, and gives them in order."""
        taken = sorted(e for e in self._queue if about.items() <= e[-1].fields.items())
        self._queue = sorted(e for e in self._queue if e not in taken)
        return [entry[-1] for entry in taken]

    def _abort(self, run: SimulatedStep) -> Event:
        return self._apply(PendingEvent(self.floor.now, "step.aborted", _about(run)))

    def _apply(self, pending: PendingEvent) -> Event:
        self.floor.apply(pending)
        if pending.type == "step.completed":
            case, step = pending.fields["case"], pending.fields["step"]
            late_by = pending.time - self._real_ends[case, step]
            self.floor.visits[case].runs[step].reported_late_by = late_by
        return self._report(pending)

    def _report(self, pending: PendingEvent) -> Event:
        facility = self.floor.facility
        return pending.as_event(facility, f"sim-{next(self._ids)}")


def _about(run: SimulatedStep) -> dict[str, object]:
    return {"case": run.request.case, "step": run.request.step.id}
