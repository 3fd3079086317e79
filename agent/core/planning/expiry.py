"""When time alone makes a plan out of date."""

from collections.abc import Iterator, Mapping

from agent.core.explain.running import OVERRUN_SECONDS
from agent.core.planning.problems import LATE_BATCH_SECONDS
from agent.core.planning.rows import CaseRows
from agent.core.state.arrivals import ArrivalRules
from agent.core.state.limits import NEVER, PIN_GRACE
from agent.core.state.model import Case, FloorState


def valid_until(state: FloorState, rows: Mapping[str, CaseRows], made_at: int) -> int:
    """The first instant after `made_at` at which a repair could give another plan, SAR aside."""
    rules = ArrivalRules(state.facility)
    first = min((moment for moment in _floor_moments(state) if moment > made_at), default=NEVER)
    for case in state.cases.values():
        shown = rows.get(case.id)
        if shown and shown.is_over and shown.case is case:
            continue
        far_off = shown and not case.runs and case.appointment - rules.early_start >= first
        if case.status == "booked" and (case.pins or not far_off):
            for moment in _case_moments(state, rules, case, shown):
                if made_at < moment < first:
                    first = moment
    return first


def _case_moments(
    state: FloorState, rules: ArrivalRules, case: Case, shown: CaseRows | None
) -> Iterator[int]:
    if not case.runs and not rules.is_here(case):
        yield from (rules.overdue_from(case), rules.given_up_from(case))
    for step, pin in case.pins.items():
        if pin.start is not None and step not in case.runs:
            yield from (pin.start + 1, pin.start + PIN_GRACE + 1)
    yield from (run.end + OVERRUN_SECONDS for run in case.runs.values() if not run.done)
    if shown is None:
        yield from (case.appointment - rules.horizon, rules.last_start(case) + 1)
        return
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
        if batch.status == "expected" and batch.arrives_at < state.now:
            yield state.now + LATE_BATCH_SECONDS // 2
