"""The staff of a demo floor: they start what the plan says, and finish what is running.

They have no state of their own but read the service's, so they also act on whatever a visitor
does on the board.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial

from agent.core.state.model import Case, FloorState, StepRun
from agent.core.state.outages import in_force
from agent.demo.script import VISITOR_GRACE_SECONDS
from agent.studies.simulation.booked_day import PendingEvent
from agent.studies.simulation.day import SampledDay, StepOutcome
from agent.studies.simulation.records import NEVER
from schemas.plan import PlanStep

_MINUTE, _SAR_WINDOW = 60, 360
_ROUTINE_SHARE_OF_LIMIT = 0.8
_OVERRUN_WORTH_REPORTING = 300


class DemoStaff:
    """Starts the steps that the plan has due, and reports their readings, overruns and ends."""

    def __init__(self, day: SampledDay) -> None:
        self._day = day
        self._lengths: dict[tuple[str, str, int], int] = {}
        """As expected when it began, by case, step and start."""
        self._measured: set[tuple[str, str, int]] = set()

    def next_time(self, state: FloorState, now: int) -> int:
        """The next time after `now` at which they have a step to start or something to report."""
        times = [event.time for event in self._next_reports(state)]
        times += [int(row.start.timestamp()) for row in _planned(state)]
        return min((time for time in times if time > now), default=NEVER)

    def reports(self, state: FloorState, now: int) -> Iterator[PendingEvent]:
        for event in self._next_reports(state):
            if event.time <= now:
                if event.type == "sar.reading":
                    case, step = event.fields["case"], event.fields["step"]
                    self._measured.add((case, step, state.cases[case].runs[step].start))
                yield event._replace(time=now)

    def routine_readings(self, state: FloorState, now: int) -> Iterator[PendingEvent]:
        """SAR readings of the last minute. They are well within the limit, and stop in a pause."""
        alerts = state.plan.alerts if state.plan else ()
        paused = {alert.case for alert in alerts if alert.kind.startswith("sar_")}
        for case, step, run in running(state):
            heat = min(self._course(case, step).heat, 1) * _ROUTINE_SHARE_OF_LIMIT
            reading = _reading(state, case, step, heat, _MINUTE)
            if reading and case.id not in paused and now - run.start >= _MINUTE:
                yield PendingEvent(now, "sar.reading", {"case": case.id, **reading})

    def starts(self, state: FloorState, now: int) -> Iterator[PendingEvent]:
        in_use = Counter(name for name, cases in state.users.items() for _ in cases)
        for outage in in_force(state, now):
            capacity = state.facility.resources_by_id[outage.resource].capacity
            in_use[outage.resource] += outage.units or capacity
        for row in _planned(state):
            if row.start.timestamp() > now or not _is_ready(state, row, now):
                continue
            procedure = state.facility.procedures_by_id[state.cases[row.case].procedure]
            holds = zip(procedure.holds, state.published.held(row.case), strict=False)
            taken = [*row.resources, *(name for hold, name in holds if hold.from_ == row.step)]
            taken = [name for name in taken if row.case not in state.users.get(name, ())]
            if all(in_use[name] < state.facility.resources_by_id[name].capacity for name in taken):
                in_use.update(taken)
                yield PendingEvent(now, "step.started", {"case": row.case, "step": row.step})

    def _next_reports(self, state: FloorState) -> Iterator[PendingEvent]:
        """The next report of each running step."""
        for case, step, run in running(state):
            key = case.id, step, run.start
            length = self._lengths.setdefault(key, run.end - run.start)
            course = self._course(case, step)
            report = partial(_report, case, step)
            reading = key not in self._measured and _reading(
                state, case, step, course.heat, _SAR_WINDOW
            )
            overrun = round(length * (course.pace - 1))
            if any(r.kind == "step.delayed" and r.time >= run.start for r in case.reports):
                overrun = 0
            if reading and length > 2 * _SAR_WINDOW:
                yield report(run.start + length // 2, "sar.reading", **reading)
            elif overrun >= _OVERRUN_WORTH_REPORTING:
                until = run.end + _MINUTE * math.ceil(overrun / _MINUTE)
                yield report(run.end, "step.delayed", expected_end=until)
            else:
                yield report(max(run.start + 1, run.end + overrun), "step.completed")

    def _course(self, case: Case, step: str) -> StepOutcome:
        return self._day.step_outcome(case.id, step, 1 + _aborted_attempts(case, step))


def running(state: FloorState) -> Iterator[tuple[Case, str, StepRun]]:
    for case in state.cases.values():
        yield from ((case, step, run) for step, run in case.runs.items() if not run.done)


def _report(case: Case, step: str, time: int, kind: str, **fields: object) -> PendingEvent:
    return PendingEvent(time, kind, {"case": case.id, "step": step, **fields})


def _planned(state: FloorState) -> list[PlanStep]:
    rows = state.plan.steps if state.plan else ()
    return sorted((row for row in rows if row.status == "planned"), key=lambda row: row.start)


def _is_ready(state: FloorState, row: PlanStep, now: int) -> bool:
    case = state.cases[row.case]
    after = state.facility.procedures_by_id[case.procedure].steps_by_id[row.step].after
    just_undone = any(
        report.kind == "step.reset" and now < report.time + VISITOR_GRACE_SECONDS
        for report in case.reports
    )
    return (
        case.arrived_at is not None
        and not just_undone
        and all(name in case.runs and case.runs[name].done for name in after)
        and (row.batch is None or state.batches[row.batch].status == "delivered")
    )


def _aborted_attempts(case: Case, step: str) -> int:
    return sum(report.kind == "step.aborted" and report.step == step for report in case.reports)


def _reading(
    state: FloorState, case: Case, step: str, heat: float, seconds: int
) -> dict[str, object] | None:
    """A protocol's scans are taken to heat as predicted."""
    if state.facility.procedures_by_id[case.procedure].steps_by_id[step].protocol:
        return None
    for name in case.runs[step].resources:
        if sar := state.facility.resources_by_id[name].sar:
            level = round(heat * sar.limit("whole_body"), 2)
            return {"resource": name, "w_per_kg": level, "seconds": seconds}
    return None
