"""Dispatching rules, run as a careful coordinator would run them.

Whenever something is free, the first patient in the rule's order gets the fastest of what is free.
Closing windows, timed appointments and higher priorities go before the rule. The only reason to
keep a patient from a free resource is that starting would put a window at risk.
"""

from collections.abc import Callable, Iterator

from agent.core.checker.rulebook import StepRules
from agent.studies.simulation.floor import SimulatedFloor
from agent.studies.simulation.policies.base import RETRY_SECONDS, Policy
from agent.studies.simulation.policies.lookahead import Lookahead, choose, with_dose, zones_for
from agent.studies.simulation.records import (
    NEVER,
    SimulatedVisit,
    StartRequest,
    listed_seconds,
    protocol_seconds,
    usual_seconds,
)

DispatchingRule = Callable[[SimulatedFloor, SimulatedVisit, StartRequest], float]
"""Gives a possible start its rank. The lowest goes first."""

_SAFE_SHARE_OF_A_WINDOW = 0.5
"""The share of a wait window that a start may plan to use. The rest is for overruns."""
_DEADLINE_MARGIN = 30 * 60
"""A deadline presses once a case that started now would end less than this before it."""


def fifo(floor: SimulatedFloor, visit: SimulatedVisit, start: StartRequest) -> float:
    """When the step joined the queue."""
    since = visit.waits_since(start.step) + start.step.min_wait
    return since if start.step.after else max(visit.booking.appointment, visit.arrived_at or 0)


def spt(floor: SimulatedFloor, visit: SimulatedVisit, start: StartRequest) -> float:
    """How long the step takes."""
    return listed_seconds(start, visit.holds)


def slack(floor: SimulatedFloor, visit: SimulatedVisit, start: StartRequest) -> float:
    """The time to spare within the case's expected length, for each step that is left."""
    booking = visit.booking
    due = booking.facts.finish_by or booking.appointment + _usual_length(visit)
    left = visit.steps_left
    return (due - floor.now - sum(map(usual_seconds, left))) / len(left)


class Dispatcher(Policy):
    """A policy with no plan: when a resource is free, a dispatching rule picks the next step."""

    def __init__(self, floor: SimulatedFloor, rule: DispatchingRule) -> None:
        super().__init__(floor)
        self._rule, self._next_wakeup = rule, NEVER
        self._sent_at: dict[str, int] = {}
        """When each patient was sent to another zone."""

    def starts(self) -> Iterator[StartRequest]:
        while start := self._next_start():
            yield start
            if start.step.id not in self.floor.visits[start.case].runs:
                return

    def next_wakeup(self) -> int:
        return self._next_wakeup

    def _next_start(self) -> StartRequest | None:
        floor, self._next_wakeup = self.floor, NEVER
        queue = [
            (visit, options)
            for visit in floor.visits.values()
            if visit.arrived_at is not None and len(visit.runs) < len(visit.rules.steps)
            for step in visit.steps_left
            if (options := self._possible_now(visit, step))
        ]
        for visit, options in sorted(queue, key=lambda each: self._rank(each[0], each[1][0])):
            if start := self._safest(visit, options):
                return start
            self._wake_at(floor.now + RETRY_SECONDS)
        return None

    def _rank(self, visit: SimulatedVisit, start: StartRequest) -> tuple[float, ...]:
        weight = getattr(self.floor.facility.priority_weights, visit.booking.priority)
        by_rule = self._rule(self.floor, visit, start)
        window, queued = self._deadline(visit, start.step), fifo(self.floor, visit, start)
        return window, self._can_wait(visit), -weight, by_rule, queued

    def _can_wait(self, visit: SimulatedVisit) -> bool:
        """Until its deadline presses, a case only fills gaps."""
        presses = (visit.booking.facts.finish_by or 0) - _usual_length(visit) - _DEADLINE_MARGIN
        return not visit.runs and self.floor.now < presses

    def _deadline(self, visit: SimulatedVisit, step: StepRules) -> int:
        """A window that is already missed gives way to those that can still be met."""
        if step.max_wait is None or not step.after:
            return NEVER
        closes = visit.waits_since(step) + step.max_wait
        return closes if self.floor.now <= closes < NEVER else NEVER - 1

    def _possible_now(self, visit: SimulatedVisit, step: StepRules) -> list[StartRequest]:
        """The fastest way to start in each zone that is open to the patient, fastest first."""
        floor, zones = self.floor, self._zones(visit, step)
        if (ready := floor.ready_at(visit, step)) > floor.now:
            self._wake_at(ready)
            return []
        if not visit.runs and any(map(_has_a_window_ahead, floor.same_patient(visit))):
            return []

        fixed = step.seconds if isinstance(step.seconds, int) else 0

        def cost(name: str) -> float:
            seconds = 0 if isinstance(step.seconds, int) else step.seconds.get(name, 0)
            seconds += protocol_seconds(step, name)
            free = floor.free_at(name, visit, StartRequest(visit.booking.case, step, (), {}))
            free = floor.staffed_at(name, free, seconds + fixed or 1)
            self._wake_at(free)
            return NEVER + seconds if free > floor.now else seconds

        found = (choose(floor, visit, step, zone, cost) for zone in zones)
        options = [(floor.earliest(s), s) for s in (with_dose(floor, f) for f in found if f)]
        for at, _ in options:
            self._wake_at(at)
        possible = [start for at, start in options if at == floor.now]
        return sorted(possible, key=lambda start: listed_seconds(start, visit.holds))

    def _zones(self, visit: SimulatedVisit, step: StepRules) -> list[str | None]:
        """A patient changes zone only when that saves their window, and then has to walk."""
        if visit.zone is None:
            return zones_for(self.floor, visit)
        deadline = self._deadline(visit, step)
        if self.floor.rulebook.zone_transfer is not None and deadline < NEVER - 1:
            self._wake_at(min(deadline, self.floor.now + RETRY_SECONDS))
            here = Lookahead(self.floor).best(visit, step)
            if here is None or here.at > deadline - RETRY_SECONDS:
                sent_at = self._sent_at.setdefault(visit.booking.case, self.floor.now)
                if (there := sent_at + self.floor.rulebook.zone_transfer) <= self.floor.now:
                    return zones_for(self.floor, visit)
                self._wake_at(there)
        return [visit.zone]

    def _safest(self, visit: SimulatedVisit, options: list[StartRequest]) -> StartRequest | None:
        """Of the options that leave the later windows safe, the one that ends the case first."""
        step = options[0].step
        later = [each for each in visit.steps_left if each is not step]
        has_maximum_wait = step.after and step.max_wait is not None
        if has_maximum_wait or not any(
            self._starts_maximum_wait(visit, step, each) for each in later
        ):
            return options[0]
        ends = [(self._end_if_safe(visit, start, later), start) for start in options]
        end, start = min(ends, key=lambda each: each[0])
        return start if end < NEVER else None

    @staticmethod
    def _starts_maximum_wait(visit: SimulatedVisit, step: StepRules, later: StepRules) -> bool:
        return later.max_wait is not None and step.id in visit.before(later)

    def _end_if_safe(
        self, visit: SimulatedVisit, start: StartRequest, later: list[StepRules]
    ) -> int:
        lookahead = self._lookahead(visit)
        first = lookahead.fit(start)
        if first is None or first.at > self.floor.now:
            return NEVER
        lookahead.add(first)
        route = lookahead.add_route(visit, later)
        share = 1 if self._is_quiet() else _SAFE_SHARE_OF_A_WINDOW
        if len(route) < len(later) or not all(_is_safe(f.start.step, f.wait, share) for f in route):
            return NEVER
        return max(found.end for found in route)

    def _is_quiet(self) -> bool:
        """With nobody under way and nothing down, waiting would make no window safer."""
        under_way = any(v.runs and not v.finished for v in self.floor.visits.values())
        return not under_way and not self.floor.down

    def _lookahead(self, newcomer: SimulatedVisit) -> Lookahead:
        """A look ahead with the remaining steps of everyone who has a maximum wait or a hold."""
        lookahead = Lookahead(self.floor)
        committed = [
            (min(run.start for run in visit.runs.values()), case)
            for case, visit in self.floor.visits.items()
            if visit.runs and visit is not newcomer and _is_committed(visit)
        ]
        for _, case in sorted(committed):
            lookahead.add_route(self.floor.visits[case], self.floor.visits[case].steps_left)
        return lookahead

    def _wake_at(self, time: int) -> None:
        if time > self.floor.now:
            self._next_wakeup = min(self._next_wakeup, time)


def _usual_length(visit: SimulatedVisit) -> float:
    return sum(map(usual_seconds, visit.rules.steps))


def _has_a_window_ahead(visit: SimulatedVisit) -> bool:
    """Taking the patient away for another exam would put it at risk."""
    left = (step for step in visit.steps_left if step.with_patient)
    return bool(visit.runs) and any(step.max_wait is not None for step in left)


def _is_committed(visit: SimulatedVisit) -> bool:
    holding = any(occupancy.end == NEVER for occupancy in visit.holds.values())
    return holding or any(step.max_wait is not None for step in visit.steps_left)


def _is_safe(step: StepRules, wait: int, share: float) -> bool:
    if step.max_wait is None:
        return True
    return wait <= step.min_wait + share * (step.max_wait - step.min_wait)
