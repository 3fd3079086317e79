"""Each case as the board shows it: the booking, the patient, and its rows of the plan."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from agent.core.state.cases.corrections import is_time_given
from agent.core.state.cases.logs import NO_LOG
from agent.core.state.model import Case, FloorState
from agent.core.state.records import CaseLog
from agent.web.board.frames import Pieces, to_piece
from agent.web.board.recent_changes import LastMove
from schemas.facility import Facility
from schemas.plan import Forecast, PlanHold, PlanStep

_ROUNDED_TO = 5 * 60


class _CaseInputs(NamedTuple):
    case: Case
    steps: list[PlanStep]
    holds: list[PlanHold]
    forecasts: list[Forecast]
    ticket: str
    last_move: LastMove | None
    log: CaseLog


class CasePieces:
    """Serialises each case for the board, and reuses the JSON of those that have not changed."""

    def __init__(self, facility: Facility) -> None:
        self._facility = facility
        self._cache: dict[str, tuple[_CaseInputs, str]] = {}

    def of(
        self, state: FloorState, tickets: Mapping[str, str], last_moves: Mapping[str, LastMove]
    ) -> Pieces:
        steps, holds, forecasts = defaultdict(list), defaultdict(list), defaultdict(list)
        if state.plan:
            for step in state.plan.steps:
                steps[step.case].append(step)
            for hold in state.plan.holds:
                holds[hold.case].append(hold)
            for forecast in state.plan.forecasts:
                forecasts[forecast.case].append(forecast)
        cache = {}
        for name, case in state.cases.items():
            rows, log = (
                (steps[name], holds[name], forecasts[name]),
                state.case_logs.get(name, NO_LOG),
            )
            source = _CaseInputs(case, *rows, tickets[name], last_moves.get(name), log)
            old = self._cache.get(name)
            cache[name] = (
                old if old and old[0] == source else (source, to_piece(self._view(source)))
            )
        self._cache = cache
        return {f"case:{name}": text for name, (_, text) in cache.items()}

    def _view(self, source: _CaseInputs) -> dict[str, Any]:
        case = source.case
        return {
            "id": case.id,
            "ticket": source.ticket,
            "aliases": case.aliases,
            "procedure": case.procedure,
            "priority": case.priority,
            "status": case.status,
            "weight_kg": case.weight_kg,
            "appointment": case.appointment,
            "arrived_at": case.arrived_at,
            "expected_at": case.expected_at,
            "only_resources": case.facts.only_resources,
            "never_resources": case.facts.never_resources,
            "step_minutes": dict(case.facts.step_minutes or ()),
            "deadline": case.facts.finish_by or None,
            "steps": [
                self._step(case, row) | _likely(row, source.forecasts) for row in source.steps
            ],
            "holds": [{"resource": row.resource, **_span(row)} for row in source.holds],
            "pins": [
                {"step": step, "start": pin.start, "resources": pin.resources, "held": pin.held}
                for step, pin in case.pins.items()
                if step not in case.runs
            ],
            "last_move": source.last_move and source.last_move._asdict(),
            **_from_the_log(source.log),
            **({"arrival_filled_in": True} if _is_arrival_filled_in(case) else {}),
        }

    def _step(self, case: Case, row: PlanStep) -> dict[str, Any]:
        view = {"step": row.step, "status": row.status, "resources": row.resources, **_span(row)}
        if run := case.runs.get(row.step):
            # The plan extends a step that overruns, so only `due` shows that it does.
            view["due"] = run.end
            if filled_in := _filled_in(case, row.step):
                view["filled_in"] = filled_in
            if run.draw:
                view |= {"batch": run.draw.batch, "mbq": run.draw.mbq}
        elif row.batch:
            step = self._facility.procedures_by_id[case.procedure].steps_by_id.get(row.step)
            if step and step.dose:
                mbq = step.dose.mbq_for(case.weight_kg or self._facility.default_weight_kg)
                view |= {"batch": row.batch, "mbq": mbq}
        return view


def confidential_pieces(state: FloorState) -> Pieces:
    """Notes and patient keys, which no viewer may be sent."""
    return {
        f"confidential:{name}": to_piece(
            {"case": name, "board_note": facts.board_note, "patient_key": facts.patient_key}
        )
        for name, case in state.cases.items()
        if (facts := case.facts).board_note or facts.patient_key
    }


def _from_the_log(log: CaseLog) -> dict[str, Any]:
    """Enough to tell a page when to ask for the history again."""
    view: dict[str, Any] = {"last_change": log.unchanged_since[0], "events": len(log.events)}
    if log.told and not log.told.by_booking:
        view["told"] = log.told.start
    return view


def _is_arrival_filled_in(case: Case) -> bool:
    return bool(case.runs) and not is_time_given(case, "patient.arrived")


def _filled_in(case: Case, step: str) -> list[str]:
    start = [] if is_time_given(case, "step.started", step) else ["start"]
    has_end = not case.runs[step].done or is_time_given(case, "step.completed", step)
    return start if has_end else [*start, "end"]


def _likely(row: PlanStep, forecasts: list[Forecast]) -> dict[str, Any]:
    """Rounded outward, so that a page is seldom sent it again. Nothing if it is as planned."""
    own = next((each for each in forecasts if each.step == row.step), None)
    if own is None:
        return {}
    p10, start, p90 = (int(at.timestamp()) for at in (own.p10, row.start, own.p90))
    if max(start - p10, p90 - start) < _ROUNDED_TO:
        return {}
    return {"likely": (p10 - p10 % _ROUNDED_TO, p90 + -p90 % _ROUNDED_TO)}


def _span(row: PlanStep | PlanHold) -> dict[str, Any]:
    return {"start": int(row.start.timestamp()), "end": int(row.end.timestamp())}
