"""Costing a slot by letting a copy of the engine really book it."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from agent.core.planning.engine import Engine
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.store import find
from agent.core.state.phrases import clock
from agent.core.state.validation import instant
from agent.service.previews.candidate_starts import first_start, whole_minute
from agent.service.previews.costs import breaks_a_promise, cost_to_others, new_alerts
from agent.service.previews.errors import PreviewUnavailable
from agent.service.previews.settling import Budget, no_search, settle
from agent.service.previews.what_if import ORIGIN
from schemas.parsing import to_event
from schemas.plan import Plan
from schemas.previews import AddOn, Slot
from schemas.rejection import Rejection
from schemas.timestamps import to_moment
from solvers.floor.problem import Route

_EventJson = dict[str, Any]


class TrialBookings:
    """Books an add-on on copies of the engine, to measure what each start costs the others."""

    def __init__(self, live: Engine, add_on: AddOn, id_prefix: str) -> None:
        """Raises `Rejection` if the add-on cannot be booked at all."""
        self._add_on, self._token, self._numbers = add_on, id_prefix, count(1)
        self._shown = set(live.plan.steps if live.plan else ())
        self._live = live.fork()
        self._live.tick()
        self._live.repair()
        state, self._facility = self._live.state, live.state.facility
        self.case = self._available_case_id(add_on.case or f"add-on-{id_prefix[:6]}")
        asked = instant(state.facility, add_on.not_before, "not_before") if add_on.not_before else 0
        self._now = state.now or asked
        if not self._now:
            raise Rejection("invalid_request", "not_before: is required before the first event")
        self._asked = max(asked, self._now)
        self.earliest = whole_minute(self._asked)
        # A later start could collide with bookings that are not planned yet.
        self.latest = self._now + ArrivalRules(state.facility).horizon

        # Any booking triggers the deferred moves. The baseline books and cancels the add-on, so
        # that those moves are not counted as its cost.
        booking = self._booking(self._asked)[0]
        baseline = _after(self._live, [booking, self._event("case.cancelled")])
        self._baseline = _planned(baseline)
        self.booked = _after(baseline, self._booking(self._asked))
        """An engine that has taken in the booking, and has not planned it yet."""
        self.finish_by = self.booked.state.cases[self.case].facts.finish_by
        if self.finish_by:
            self.latest = min(self.latest, self.finish_by - 1)

    def plain(self, budget: Budget) -> Slot | None:
        """Wherever a booking with no chosen time would go, whatever alerts that raises."""
        return self._slot(self._booking(self._asked), budget)

    def starting_at(self, start: int, budget: Budget = no_search) -> Slot | None:
        """Pinned only if the booking alone would not get that start."""
        if start > self.latest:
            return None
        procedure = self._facility.procedures_by_id[self.booked.state.cases[self.case].procedure]
        booking = self._booking(start)
        pin = self._event("step.pinned", step=procedure.steps[0].id, start=self._text(start))
        return self._at(start, booking, budget) or self._at(start, [*booking, pin], budget)

    def pinned_to(self, route: Route) -> Slot | None:
        events = self._booking(first_start(route))
        for step, at in route.steps.items():
            place = {"start": self._text(at.start), "resources": list(at.resources)}
            events.append(self._event("step.pinned", step=step, **place))
        return self._at(first_start(route), events, no_search)

    def searched(self, slot: Slot, budget: Budget) -> Slot | None:
        """The slot once the searches have run. It gains a pin if they would move it."""
        if len(slot.events) > len(self._booking(self._asked)):  # It has its pins already.
            return self._at(start_of(slot), slot.events, budget)
        return self.starting_at(start_of(slot), budget)

    def why_no_more(self, *, found_some: bool) -> str:
        if not found_some:
            for row in _planned(self.booked.fork()).unscheduled:
                if row.case == self.case:
                    return row.detail
        which = "no other slot" if found_some else "no slot"
        until = clock(self.booked.state, self.latest)
        if self.finish_by and self.finish_by <= self.latest + 1:
            return f"there is {which} that ends by {clock(self.booked.state, self.finish_by)}"
        return f"there is {which} before {until}, and horizon_hours plans no further"

    def _at(self, start: int, events: Sequence[_EventJson], budget: Budget) -> Slot | None:
        slot = self._slot(events, budget)
        if slot is None or start_of(slot) != start or breaks_a_promise(slot.alerts):
            return None
        return None if self.finish_by and slot.end.timestamp() > self.finish_by else slot

    def _slot(self, events: Sequence[_EventJson], budget: Budget) -> Slot | None:
        try:
            plan = _planned(_after(self._live, events), budget)
        except PreviewUnavailable:
            return None  # It is logged, and the other starts may still do.
        steps = tuple(row for row in plan.steps if row.case == self.case)
        if not steps:
            return None
        cost, moved = cost_to_others(self._live.state, self._baseline, plan)
        others = (row for row in plan.steps if row.case != self.case and row.status == "planned")
        return Slot(
            start=steps[0].start,
            end=max(row.end for row in steps),
            steps=steps,
            cost=cost,
            changes=tuple(change for change in plan.changes if change.case in moved),
            events=tuple(events),
            other_steps=tuple(row for row in others if row not in self._shown),
            alerts=new_alerts(self._baseline, plan),
        )

    def _available_case_id(self, name: str) -> str:
        known = find(self._live.state, name)
        if known and known.status == "booked":
            raise Rejection("already_booked", f"case {name!r} is booked already")
        return known.id if known else name

    def _booking(self, start: int) -> list[_EventJson]:
        not_booked = {"case", "not_before", "arrived"}
        fields = self._add_on.model_dump(mode="json", exclude=not_booked, exclude_none=True)
        if self._add_on.arrived and self._add_on.priority == "emergency":
            start = self._asked  # A later appointment would hide the wait, and its alert.
        booking = self._event("case.booked", appointment=self._text(start), **fields)
        return [booking, self._event("patient.arrived")] if self._add_on.arrived else [booking]

    def _event(self, kind: str, **fields: Any) -> _EventJson:
        header = {"id": f"{self._token}-{next(self._numbers)}", "type": kind}
        place = {"facility": self._facility.id, "time": self._text(self._now)}
        return header | place | {"case": self.case} | fields

    def _text(self, moment: int) -> str:
        return to_moment(moment, self._facility.zone_info).isoformat()


def start_of(slot: Slot) -> int:
    return int(slot.start.timestamp())


def _after(engine: Engine, events: Sequence[_EventJson]) -> Engine:
    engine = engine.fork()
    for event in events:
        outcome = engine.take(to_event(event), ORIGIN)
        if outcome.reason:
            raise Rejection(outcome.reason, outcome.detail or "")
    return engine


def _planned(engine: Engine, budget: Budget = no_search) -> Plan:
    plan = settle(engine, budget)
    if plan is None:
        raise RuntimeError("the repair gave no plan")
    return plan
