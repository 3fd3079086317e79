"""The call list: patients and wards who expect another time than the plan has for them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.core.state.arrivals import ArrivalRules
from agent.core.state.cases.logs import NO_LOG
from agent.core.state.limits import MINUTE, NEVER
from agent.core.state.model import Case, FloorState
from agent.core.state.phrases import local_date
from agent.web.board.frames import Pieces, to_piece
from schemas.facility.visits import NIGHT_SECONDS

_ROUNDED_TO = 5 * MINUTE


class _Thresholds(NamedTuple):
    move: int
    notice: int
    """How soon a case that may go at any time must start, for its ward to be told."""
    margin: int
    """Or how near to its deadline."""


# Two sets, so that a plan which wavers around one does not make the list flicker.
_TO_JOIN = _Thresholds(move=15 * MINUTE, notice=60 * MINUTE, margin=0)
_TO_STAY = _Thresholds(move=10 * MINUTE, notice=90 * MINUTE, margin=15 * MINUTE)


class _Visit(NamedTuple):
    case: Case
    told: int | None
    """None if they were told that there is no time."""
    planned: int | None
    """When the patient is first needed. None if the case is unscheduled."""
    is_here: bool
    is_any_time: bool
    """It has a `finish_by`, and nobody was given a time for it."""


class _Call(NamedTuple):
    """One patient, with all their cases of one day."""

    visits: tuple[_Visit, ...]

    @property
    def is_here(self) -> bool:
        return any(visit.is_here for visit in self.visits)

    @property
    def act_by(self) -> int:
        """They must hear before the earlier of the old time and the new."""
        times = (at for v in self.visits for at in (None if v.is_any_time else v.told, v.planned))
        return 0 if self.is_here else min(filter(None, times), default=self.visits[0].told or 0)


class CallList:
    """Remembers who is listed, since it takes less to stay on the list than to join it."""

    def __init__(self) -> None:
        self._listed: set[tuple[str, int | None]] = set()
        self._made_from: object = None
        self._calls: list[_Call] = []
        self._pieces: dict[bool, Pieces] = {}

    def pieces(self, state: FloorState, *, links_cases: bool) -> Pieces:
        """One for each call. Only an operator may see that two cases are one patient's."""
        version = state.plan and state.plan.version
        source = version, state.now // MINUTE, state.cases.copy(), state.case_logs.copy()
        if source != self._made_from:
            self._made_from, self._calls, self._pieces = source, self._calls_of(state), {}
        if links_cases not in self._pieces:
            self._pieces[links_cases] = dict(_call_pieces(self._calls, state.now, links_cases))
        return self._pieces[links_cases]

    def _calls_of(self, state: FloorState) -> list[_Call]:
        patients: defaultdict[object, list[_Visit]] = defaultdict(list)
        for visit in _visits(state):
            case, key = visit.case, visit.case.facts.patient_key
            patients[(key, local_date(state, case.appointment)) if key else case.id].append(visit)
        calls = [
            _Call(tuple(sorted(visits, key=lambda visit: visit.planned or NEVER)))
            for visits in patients.values()
            if _needs_a_call(visits, state.now, _TO_STAY if self._has(visits) else _TO_JOIN)
        ]
        self._listed = {(visit.case.id, visit.told) for call in calls for visit in call.visits}
        return calls

    def _has(self, visits: list[_Visit]) -> bool:
        return any((visit.case.id, visit.told) in self._listed for visit in visits)


def _call_pieces(calls: list[_Call], now: int, links_cases: bool) -> Iterator[tuple[str, str]]:
    for call in calls:
        visits = call.visits if links_cases else [max(call.visits, key=_distance)]
        cases = [_visit_view(visit, now) for visit in visits]
        view = {"here": call.is_here, "act_by": call.act_by, "cases": cases}
        yield f"call:{visits[0].case.id}", to_piece(view)


def _visit_view(visit: _Visit, now: int) -> dict[str, Any]:
    return {
        "case": visit.case.id,
        "told": None if visit.is_any_time else visit.told,
        "any_time": visit.is_any_time,
        "expected": visit.planned and _time_to_give(visit.planned, now),
    }


def _time_to_give(planned: int, now: int) -> int:
    """Rounded down, so that the patient is in time, unless that has passed."""
    rounded = planned - planned % _ROUNDED_TO
    return rounded if rounded >= now else planned + -planned % _ROUNDED_TO


def _visits(state: FloorState) -> Iterator[_Visit]:
    """Of the cases that have not begun. One who was given up on is no matter of a moved time."""
    rows = state.plan.unscheduled if state.plan else ()
    unscheduled = {row.case for row in rows if row.reason != "not_arrived"}
    for case in state.cases.values():
        if case.runs or case.status != "booked":
            continue
        planned = _first_needed(state, case)
        if planned is None and case.id not in unscheduled:
            continue
        call = state.case_logs.get(case.id, NO_LOG).told
        call = None if call is None or call.by_booking else call
        told = call.start if call else case.appointment
        # A patient who was told to come back after a night has gone home.
        went_home = bool(call and told and told - (case.arrived_at or told) >= NIGHT_SECONDS)
        yield _Visit(
            case,
            told and max(told, case.expected_at or 0),
            planned,
            ArrivalRules.is_here(case) and not went_home,
            bool(case.facts.finish_by) and not call,
        )


def _first_needed(state: FloorState, case: Case) -> int | None:
    for step in state.facility.patient_steps[case.procedure]:
        if row := state.published.step(case.id, step):
            return int(row.start.timestamp())
    return None


def _needs_a_call(visits: list[_Visit], now: int, least: _Thresholds) -> bool:
    if any(_is_upset(visit, now, least) for visit in visits):
        return True
    timed = [(v.told, v.planned, v) for v in visits if v.told and v.planned]
    if not timed or any(visit.is_here for visit in visits):
        return False  # The waiting room shows a wait, and a long one raises an alert.
    # A patient comes once, for whichever case is first.
    _, planned, first = min(timed, key=lambda each: each[1])
    promised = [told for told, _, visit in timed if not visit.is_any_time]
    if promised and not first.is_any_time:
        return _move(min(promised), planned, now) >= least.move
    is_news = planned - (first.told or 0) >= least.move
    if promised:
        is_news = min(promised) - planned >= least.move
    return is_news and planned - now <= least.notice


def _is_upset(visit: _Visit, now: int, least: _Thresholds) -> bool:
    """It has lost its place, has one again, or is now on another day or past its deadline."""
    if visit.told is None or visit.planned is None:
        return visit.told != visit.planned
    if visit.is_any_time:
        return visit.planned + least.margin > (visit.case.facts.finish_by or 0)
    return _move(visit.told, visit.planned, now) >= NIGHT_SECONDS


def _move(told: int, planned: int, now: int) -> int:
    """The plan follows the clock for an overdue patient, which is no news to them."""
    return max(told - planned, planned - max(told, now))


def _distance(visit: _Visit) -> int:
    return abs((visit.planned or NEVER) - (visit.told or NEVER))
