"""When time alone makes a plan out of date."""

from collections.abc import Iterator, Mapping

from agent.explain.alerts import alerts_valid_until
from agent.planning.problems import Punctuality
from agent.planning.rows import CaseRows
from agent.state.model import FloorState


def valid_until(state: FloorState, rows: Mapping[str, CaseRows], made_at: int) -> int:
    """The first instant after `made_at` at which a repair could give another plan."""
    moments = [*_case_moments(state, rows), *_floor_moments(state)]
    return min([alerts_valid_until(state), *(m for m in moments if m > made_at)])


def _case_moments(state: FloorState, rows: Mapping[str, CaseRows]) -> Iterator[int]:
    rules = Punctuality(state.facility)
    for case in state.cases.values():
        if case.status != "booked":
            continue
        shown = rows.get(case.id)
        if not case.runs and not rules.is_here(case):
            yield from (rules.overdue_from(case), rules.given_up_from(case))
        if shown is None:
            yield case.appointment - rules.horizon
            continue
        for step, at in shown.route.steps.items():
            run = case.runs.get(step)
            if run is None or not run.done:
                yield (at.start if run is None else at.end) + 1
        if len(shown.steps) < len(shown.procedure.steps):
            yield state.now + 1  # What a stranded patient holds, they hold until now.


def _floor_moments(state: FloorState) -> Iterator[int]:
    for outage in state.outages:
        yield from (outage.start, outage.end or 0)
    for batch in state.batches.values():
        yield from (batch.arrives_at + 1, (batch.expires_at or 0) + 1)
