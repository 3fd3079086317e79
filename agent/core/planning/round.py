"""One round of planning: from one state, a checked plan from each tier."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from agent.core.checker import check
from agent.core.explain.advice import advice
from agent.core.explain.alerts import alerts
from agent.core.explain.changes import changes
from agent.core.explain.timetable import Timetable
from agent.core.explain.waits import Waits
from agent.core.planning import unscheduled
from agent.core.planning.deferral import Deferral
from agent.core.planning.forecasts import with_forecasts
from agent.core.planning.foresight import FULL_FORESIGHT, Foresight
from agent.core.planning.idling import (
    chosen_idling,
    standing_idling,
    still_waiting,
    told_with,
    waits_until,
)
from agent.core.planning.observer import Observer
from agent.core.planning.outlook import FloorOutlook
from agent.core.planning.problems import build_problem
from agent.core.planning.rows import CaseRows, case_rows, promised_routes
from agent.core.state.model import FloorState, Note
from agent.core.state.overruns import Overruns
from schemas.plan import Idling, Plan, Tier, Unscheduled
from schemas.timestamps import to_moment
from solvers.floor.problem import FOREVER, Route, Schedule
from solvers.floor.solver import FloorSolver
from solvers.floor.uncertainty.draws import Draws
from solvers.stop import Stop

log = logging.getLogger(__name__)


class Proposal(NamedTuple):
    """A plan that has passed the checker, and could be the next version."""

    plan: Plan
    schedule: Schedule
    """The best that was found. The plan may put off some of its moves, up to `deferred_until`."""
    shown: Schedule
    """That of the plan."""
    rows: Mapping[str, CaseRows]
    deferred_until: int


class PlanningRound:
    """Reads `state` and never writes it. A tier that fails or is refused gives None."""

    def __init__(
        self,
        state: FloorState,
        published: Mapping[str, CaseRows],
        notes: Sequence[Note],
        observer: Observer,
        *,
        deferral: Deferral = "nothing",
        foresight: Foresight = FULL_FORESIGHT,
    ) -> None:
        self._deferral, self._foresight = deferral, foresight
        self._idling = standing_idling(state, notes)
        self._state, self._published = state, published
        self._notes, self._observer = notes, observer
        self._overruns = Overruns(state)
        self._problem, self._not_arrived = build_problem(
            state, promised_routes(state, published), self._idling, self._overruns
        )

    @cached_property
    def _solver(self) -> FloorSolver:
        return FloorSolver(self._problem)

    @cached_property
    def _draws(self) -> Draws:
        return self._solver.sample(FloorOutlook(self._state, self._overruns))

    def repair(self) -> Proposal | None:
        return self._guarded("repair", lambda: self._checked("repair", self._solver.repair(), None))

    def improve(self, tier: Tier, stop: Stop, standing: Proposal | None) -> Proposal | None:
        """A plan that is worth the disturbance, against `standing` or else the published one."""
        return self._guarded(tier, lambda: self._improve(tier, stop, standing))

    def foresee(self, tier: Tier, standing: Proposal | None, until: int) -> Proposal | None:
        """`standing`, or else the published plan, with its next starts chosen and its forecasts.

        `until` is when the moves that the published plan puts off come near.
        """
        return self._guarded(tier, lambda: self._foresee(tier, standing, until), timed=False)

    def propose(self, tier: Tier, routes: Mapping[str, Route]) -> Proposal | None:
        """The plan for routes that were found elsewhere, if it passes the checker."""
        return self._guarded(tier, lambda: self._checked(tier, self._solver.evaluate(routes), None))

    def _improve(self, tier: Tier, stop: Stop, standing: Proposal | None) -> Proposal | None:
        solver, seed = self._solver, self._next_version()
        incumbent = solver.evaluate(self._whole_routes()) if standing is None else standing.schedule
        found = (solver.tabu if tier == "tabu" else solver.cpsat)(incumbent, stop, seed)
        # Nobody has seen a first plan, so changing it disturbs nobody.
        gain = self._state.facility.min_gain if self._published else 0.0
        if found.score._replace(objective=found.score.objective + gain) >= incumbent.score:
            return None
        if not self._pays_on_average(found, incumbent, gain):
            return None
        return self._checked(tier, found, self._state.plan if standing is None else standing.plan)

    def _pays_on_average(self, found: Schedule, incumbent: Schedule, gain: float) -> bool:
        """A search may gain in the one future that it knows, and lose in most of the others."""
        if (
            not self._foresight.vetting
            or self._deferral != "all"
            or found.score[:-1] < incumbent.score[:-1]
        ):
            return True
        weights = self._state.facility.objective
        rise = {
            t: getattr(weights, t) * (new - incumbent.terms[t]) for t, new in found.terms.items()
        }
        # A future is costed patient by patient, so the other terms count as they are planned.
        gain += max(0, rise["shift"] + rise["reassign"]) + rise["makespan"] + rise["idle"]
        return self._solver.sure_gain(found, incumbent, self._draws) > gain

    def _foresee(self, tier: Tier, standing: Proposal | None, until: int) -> Proposal | None:
        solver, state = self._solver, self._state
        shown = standing.shown if standing else solver.evaluate(self._whole_routes())
        chosen, idling = shown, still_waiting(self._idling, shown.routes)
        if self._foresight.dispatching:
            chosen, waits = solver.dispatch(shown, self._draws)
            idling = tuple(chosen_idling(state, waits, chosen.routes))
        if standing is None or chosen is not shown or idling != standing.plan.idling:
            if chosen is shown and (last := standing.plan if standing else state.plan):
                tier = last.solver
            until = standing.deferred_until if standing else until
            standing = self._proposal(tier, chosen, chosen, until, None, idling) or standing
        if standing is None or not self._foresight.forecasting:
            return standing
        prospects = solver.prospects(standing.shown, self._draws, waits_until(standing.plan.idling))
        return standing._replace(plan=with_forecasts(state, standing.plan, prospects))

    def _whole_routes(self) -> dict[str, Route]:
        published = ((visit, visit.published) for visit in self._problem.visits)
        return {v.id: r for v, r in published if r and len(r.steps) == len(v.procedure.steps)}

    def _guarded(
        self, tier: Tier, solve: Callable[[], Proposal | None], *, timed: bool = True
    ) -> Proposal | None:
        began = time.perf_counter()
        try:
            return solve()
        except Exception:
            log.exception("%s: the %s tier failed", self._state.facility.id, tier)
            self._observer.failed(tier)
            return None
        finally:
            if timed:
                self._observer.solved(tier, time.perf_counter() - began)

    def _checked(self, tier: Tier, schedule: Schedule, standing: Plan | None) -> Proposal | None:
        shown, until = schedule, FOREVER
        if self._deferral != "nothing":
            shown, until = self._solver.defer_moves(schedule, first_steps=self._deferral == "all")
        idling = still_waiting(self._idling, shown.routes)
        return self._proposal(tier, schedule, shown, until, standing, idling)

    def _proposal(
        self,
        tier: Tier,
        best: Schedule,
        shown: Schedule,
        until: int,
        standing: Plan | None,
        idling: tuple[Idling, ...],
    ) -> Proposal | None:
        rows = self._rows(shown)
        plan = with_forecasts(self._state, self._plan(tier, shown, rows, idling), None)
        violations = check(self._state, plan, standing)
        if not violations:
            return Proposal(plan, best, shown, rows, until)
        log.error("%s: the checker refused a %s plan: %s", plan.facility, tier, violations[:3])
        self._observer.refused(tier, violations[0].rule)
        return None

    def _rows(self, schedule: Schedule) -> dict[str, CaseRows]:
        rows, cases, routes = {}, self._state.cases, dict(schedule.routes.items())
        for visit in self._problem.visits:
            route, old = routes.get(visit.id, visit.started), self._published.get(visit.id)
            if old is not None and old.route is route and old.case is cases[visit.id]:
                rows[visit.id] = old
            elif route.steps:
                rows[visit.id] = case_rows(self._state, cases[visit.id], route, old)
        return rows

    def _plan(
        self,
        tier: Tier,
        schedule: Schedule,
        rows: Mapping[str, CaseRows],
        idling: tuple[Idling, ...] = (),
    ) -> Plan:
        state = self._state
        steps = tuple([step for case in rows.values() for step in case.steps])
        holds = tuple([hold for case in rows.values() for hold in case.holds])
        timetable = Timetable({name: own.uses for name, own in rows.items()})
        waits = Waits(state, timetable, self._overruns)
        out = self._unscheduled(schedule, waits)
        totals = [("objective", schedule.score.objective), *schedule.terms.items()]
        kpis = {name: round(amount, 3) for name, amount in totals}
        moves = changes(state, steps, holds, out, self._notes, tier, waits, kpis)
        return Plan(
            facility=state.facility.id,
            version=self._next_version(),
            time=to_moment(state.now, state.facility.zone_info),
            solver=tier,
            steps=steps,
            holds=holds,
            unscheduled=out,
            changes=told_with(moves, idling) if idling else moves,
            alerts=alerts(state, steps, holds, out, self._changed(rows), waits),
            advice=advice(state),
            idling=idling,
            kpis=kpis,
        )

    def _changed(self, rows: Mapping[str, CaseRows]) -> list[str]:
        """New settings, hours and outages bear on what every case waits for."""
        if any(note.type.startswith(("facility.", "resource.")) for note in self._notes):
            return list(rows)
        return [name for name, own in rows.items() if own is not self._published.get(name)]

    def _unscheduled(self, schedule: Schedule, waits: Waits) -> tuple[Unscheduled, ...]:
        state = self._state
        out = [unscheduled.not_arrived(state, case) for case in self._not_arrived]
        for name, obstacle in self._solver.obstacles(schedule).items():
            out.append(unscheduled.left_out(state, state.cases[name], obstacle, waits))
        return tuple(sorted(out, key=lambda row: (state.cases[row.case].appointment, row.case)))

    def _next_version(self) -> int:
        return 1 if self._state.plan is None else self._state.plan.version + 1
