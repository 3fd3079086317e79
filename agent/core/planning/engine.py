"""One facility's engine. Kafka, the embedded service and `replay` all drive this."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

from agent.core.days.plans import note_plan
from agent.core.days.recorder import DayRecorder
from agent.core.explain.sar import alerts_valid_until, sar_alerts_stand
from agent.core.planning.deferral import Deferral, deferral_after
from agent.core.planning.expiry import valid_until
from agent.core.planning.forecast_scores import keep_score
from agent.core.planning.foresight import FULL_FORESIGHT, Foresight
from agent.core.planning.observer import Observer
from agent.core.planning.round import PlanningRound, Proposal
from agent.core.planning.rows import CaseRows, promised_routes, rows_of_published_plan, still_fit
from agent.core.planning.shown_ranges import ranges_valid_until
from agent.core.planning.versions import changes_the_work, is_news, only_foresees
from agent.core.planning.warm_up import warm_up
from agent.core.state.fold import FoldResult, advance, fold
from agent.core.state.model import FloorState, Note
from agent.core.state.snapshot import dump, resume
from schemas.days import DayEntry
from schemas.events import BaseEvent, Event
from schemas.facility import Facility
from schemas.parsing import event_json, parse_event, payload_to_keep
from schemas.plan import Plan, Tier
from schemas.rejection import DeadLetter, Rejection
from schemas.timestamps import to_moment
from solvers.floor.problem import FOREVER, Route
from solvers.stop import Stop

__all__ = ["Engine", "EventOutcome", "Proposal", "SearchJob", "warm_up"]

log = logging.getLogger(__name__)

_SEARCH_TIERS: tuple[Tier, ...] = ("tabu", "cpsat")
_TABU_SHARE = 0.8
_MIN_CPSAT_SECONDS = 0.15
"""Below this, building a model takes the time that solving it would need."""
_FORESIGHT_SECONDS = 0.012
"""What is kept back from one budget, for choosing the next starts and for the forecasts."""
_MAX_CAUSES, _MAX_QUIET_CAUSES, _MAX_NOTES = 10_000, 1_000, 1_000


class EventOutcome(NamedTuple):
    """What became of one record, and why if it was rejected."""

    id: str | None
    status: Literal["accepted", "duplicate", "held", "rejected"]
    reason: str | None = None
    detail: str | None = None


@dataclass(frozen=True)
class SearchJob:
    """One tier's work on a copy of the state, so that it can run on another thread."""

    tier: Tier
    revision: int
    new_round: Callable[[], PlanningRound]
    deferred_until: int = FOREVER
    is_first: bool = True
    """No search has run since the repair, so the next starts and the forecasts are still to do."""

    def run(self, stop: Stop) -> Proposal | None:
        planning = self.new_round()
        found = planning.improve(self.tier, stop, None)
        if stop.cancelled.is_set() or not (found or self.is_first):
            return found
        return planning.foresee(self.tier, found, self.deferred_until) or found


class Engine:
    """Folds events into one facility's state, and keeps a checked plan for it."""

    def __init__(
        self,
        facility: Facility,
        snapshot: bytes | FloorState | None = None,
        *,
        clock: Callable[[], float] | None = None,
        observer: Observer | None = None,
        tiers: Sequence[Tier] = _SEARCH_TIERS,
        foresight: Foresight = FULL_FORESIGHT,
        records: bool = False,
    ) -> None:
        """`clock` is the wall clock. Without one, time is what the events say.

        `tiers` are the searches that follow a repair. A state given as `snapshot` is taken over.
        With `records`, the caller stores `drain_day_entries` together with each snapshot.
        """
        self.state = snapshot if isinstance(snapshot, FloorState) else resume(facility, snapshot)
        self._clock, self._observer = clock, observer or Observer()
        self._tiers, self._foresight = tuple(tiers), foresight
        self._recorder = DayRecorder(self.state) if records else None
        self._rows: Mapping[str, CaseRows] | None = None
        self._notes: list[Note] = []
        self._dead_letters: list[DeadLetter] = []
        self._stale = self.state.now >= self.state.valid_until
        self._revision = 0
        """Rises whenever a search that is under way loses its point."""
        self._repaired_at = self.state.now
        self._steps_valid_until = 0
        """As `state.valid_until`, were it not for the SAR alerts."""
        self._has_changes = False
        self._deferral: Deferral = "nothing"
        self._deferred_until, self._foreseen = FOREVER, False
        self._tiers_pending: tuple[Tier, ...] = ()

    @property
    def plan(self) -> Plan | None:
        return self.state.plan

    @property
    def stale(self) -> bool:
        """Whether `repair` has work to do."""
        return self._stale and self.state.now > 0

    def take(
        self, event: Event | bytes | str | None, origin: str, *, raise_bugs: bool = False
    ) -> EventOutcome:
        """Fold one record into the state. One that is rejected becomes a dead letter.

        A bug may leave it half applied, so a caller that can go back asks for `raise_bugs`.
        """
        parsed = None
        try:
            parsed = event if isinstance(event, BaseEvent) else parse_event(event)
            result = fold(self.state, parsed, origin, self._wall(), self._record)
        except Rejection as rejection:
            if rejection.reason == "forgotten_case" and parsed and self._recorder:
                rejection = self._recorder.correct(parsed, rejection)
            return self._reject(event, parsed, origin, rejection)
        except Exception as error:
            if raise_bugs:
                raise
            log.exception("%s: could not take in %s", self.state.facility.id, origin)
            self._mark_stale()
            return self._reject(event, parsed, origin, Rejection("internal_error", repr(error)))
        self._observer.event(parsed.type, result.status)
        self._note(result)
        # The wall clock is looked at on its own beat, or each reading would give a new version.
        if self._clock is None or parsed.type == "clock.tick":
            self._check_expiry()
        return EventOutcome(parsed.id, result.status)

    def tick(self) -> None:
        """Look at the wall clock, if there is one."""
        if (wall := self._wall()) is not None:
            self._note(advance(self.state, wall, self._record))
            self._check_expiry()

    def repair(self) -> Plan | None:
        """The new version, or None if the plan says the same as before."""
        if not self.stale:
            return None
        _, proposal = self._repair()
        return self._conclude(proposal)

    def search(self) -> SearchJob | None:
        """The next tier that has not yet run since the last change."""
        if self.stale or not self._tiers_pending:
            return None
        state, rows = self.state.copy(), self._published_rows()
        state.now = self._repaired_at
        new_round = partial(
            PlanningRound,
            state,
            rows,
            (),
            self._observer,
            deferral=self._deferral,
            foresight=self._foresight,
        )
        return SearchJob(
            self._tiers_pending[0],
            self._revision,
            new_round,
            self._deferred_until,
            not self._foreseen,
        )

    def adopt(self, search: SearchJob, proposal: Proposal | None) -> Plan | None:
        """End a search. Returns the new version, unless there is none or the state moved on."""
        if search.revision != self._revision:
            return None
        self._revision += 1
        self._tiers_pending = self._tiers_pending[1:]
        self._foreseen |= proposal is not None
        return self._publish(proposal) if proposal and is_news(self.plan, proposal.plan) else None

    def replan(self, stop: Stop | None = None) -> Plan | None:
        """Repair, search until `stop`, and publish at most one version. Returns the plan."""
        if self.stale:
            planning, best = self._repair()
            if best and stop and (self._has_changes or self._worth_a_search(best.plan)):
                best = _searched(planning, best, self._tiers, stop)
            self._conclude(best)
            self._tiers_pending = ()
        return self.plan

    def fork(self) -> Self:
        """An engine that goes on from here, and leaves this one as it is."""
        self._published_rows()  # Read back once, for all the forks.
        twin = copy(self)
        twin.state, twin._notes, twin._dead_letters = self.state.copy(), self._notes.copy(), []
        twin._recorder = None
        return twin

    def routes(self) -> dict[str, Route]:
        """Each case's route in the last plan."""
        return promised_routes(self.state, self._published_rows())

    def drain_dead_letters(self) -> list[DeadLetter]:
        letters, self._dead_letters = self._dead_letters, []
        return letters

    def drain_day_entries(self) -> list[DayEntry]:
        return self._recorder.drain() if self._recorder else []

    def snapshot(self) -> bytes:
        return dump(self.state)

    def _record(self) -> None:
        if self._recorder:
            self._recorder.catch_up()

    def _wall(self) -> int | None:
        return None if self._clock is None else int(self._clock())

    def _reject(
        self, record: Event | bytes | str | None, event: Event | None, origin: str, why: Rejection
    ) -> EventOutcome:
        text = event_json(record) if isinstance(record, BaseEvent) else record
        payload = text.encode(errors="backslashreplace") if isinstance(text, str) else text
        # The event clock has no time until an event is accepted.
        now = self._wall() or self.state.now or int(time.time())
        at, stored = to_moment(now, self.state.facility.zone_info), payload_to_keep(payload)
        self._dead_letters.append(
            DeadLetter(reason=why.reason, detail=why.detail, origin=origin, time=at, payload=stored)
        )
        self._observer.rejection(why.reason)
        return EventOutcome(event.id if event else None, "rejected", why.reason, why.detail)

    def _note(self, result: FoldResult) -> None:
        # A scanner's readings can go on for hours without a new version; they must not pile up.
        if len(self.state.causes) < (_MAX_CAUSES if result.replan else _MAX_QUIET_CAUSES):
            self.state.causes += result.causes
        self._notes += result.notes
        del self._notes[:-_MAX_NOTES]
        for letter in result.dead_letters:
            self._dead_letters.append(letter)
            self._observer.rejection(letter.reason)
        for scanner in result.idle_scanners:
            self._observer.idle_reading(scanner)
        if result.replan or result.warns:
            self._has_changes |= result.replan
            self._mark_stale()

    def _check_expiry(self) -> None:
        state = self.state
        if state.now < state.valid_until:
            return
        if state.valid_until and state.now < self._steps_valid_until and sar_alerts_stand(state):
            # Readings have prolonged a warning that was about to end.
            state.valid_until = min(self._steps_valid_until, alerts_valid_until(state))
        else:
            self._mark_stale()

    def _mark_stale(self) -> None:
        self._stale, self.state.valid_until = True, 0
        self._revision += 1

    def _published_rows(self) -> Mapping[str, CaseRows]:
        """The last plan's rows, read back from it if a case or the facility has changed shape."""
        if self._rows is None or not still_fit(self.state, self._rows):
            self._rows = rows_of_published_plan(self.state)
        return self._rows

    def _repair(self) -> tuple[PlanningRound, Proposal | None]:
        self._deferral = deferral_after(self._notes, self.state)
        rows = self._published_rows()
        planning = PlanningRound(
            self.state,
            rows,
            self._notes,
            self._observer,
            deferral=self._deferral,
            foresight=self._foresight,
        )
        proposal = planning.repair()
        if proposal is None:
            # Perhaps something in the last plan trips the solver: a fresh one beats a stale one.
            planning = PlanningRound(
                self.state, {}, self._notes, self._observer, foresight=self._foresight
            )
            proposal = planning.repair()
        return planning, proposal

    def _conclude(self, proposal: Proposal | None) -> Plan | None:
        searches = proposal is not None and (
            self._has_changes or self._worth_a_search(proposal.plan)
        )
        plan = self._publish(proposal) if proposal and is_news(self.plan, proposal.plan) else None
        if proposal is None:
            self.state.valid_until, self._tiers_pending = 0, ()
        elif plan is None:
            self._rows = proposal.rows
            self._note_validity(proposal, self.state.now)
        if proposal is not None and searches:
            self._tiers_pending = self._tiers if _has_work(proposal.plan) else ()
        self._stale, self._has_changes, self._notes = False, False, []
        self._repaired_at, self._foreseen = self.state.now, False
        return plan

    def _note_validity(self, proposal: Proposal, made_at: int) -> None:
        until = min(valid_until(self.state, proposal.rows, made_at), proposal.deferred_until)
        if self.plan:
            until = min(until, ranges_valid_until(self.plan))
        self._steps_valid_until, self._deferred_until = until, proposal.deferred_until
        self.state.valid_until = min(until, alerts_valid_until(self.state))

    def _worth_a_search(self, plan: Plan) -> bool:
        """Not if only an alert came or went, which must move nobody."""
        return changes_the_work(self.plan, plan)

    def _publish(self, proposal: Proposal) -> Plan:
        plan = proposal.plan.model_copy(update={"causes": tuple(self.state.causes)})
        for score in keep_score(self.state, plan):
            self._observer.scored(score)
        note_plan(self.state, plan)
        if not only_foresees(self.plan, plan):
            self._observer.won(plan.solver)
        self.state.plan, self.state.causes, self._rows = plan, [], proposal.rows
        self._note_validity(proposal, int(plan.time.timestamp()))
        return plan


def _searched(
    planning: PlanningRound, best: Proposal, tiers: Sequence[Tier], stop: Stop
) -> Proposal:
    if not _has_work(best.plan):
        return best
    stop = replace(stop, deadline=stop.deadline - min(_FORESIGHT_SECONDS, stop.seconds_left / 2))
    if "tabu" in tiers:
        shares = "cpsat" in tiers and stop.seconds_left * (1 - _TABU_SHARE) >= _MIN_CPSAT_SECONDS
        best = planning.improve("tabu", stop.share(_TABU_SHARE) if shares else stop, best) or best
    if "cpsat" in tiers and stop.seconds_left >= _MIN_CPSAT_SECONDS:
        best = planning.improve("cpsat", stop, best) or best
    return planning.foresee("tabu", best, FOREVER) or best


def _has_work(plan: Plan) -> bool:
    return bool(plan.unscheduled) or any(step.status == "planned" for step in reversed(plan.steps))
