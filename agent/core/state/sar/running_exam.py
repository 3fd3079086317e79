"""Where a running step stands in its protocol."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.core.state.learning.listed import handling_seconds
from agent.core.state.model import Case, FloorState
from agent.core.state.protocols import TimedProtocol
from agent.core.state.records import HeatTracking, Retiming
from agent.core.state.sar.prediction import SarPrediction, predict_rest
from schemas.facility import Resource
from schemas.protocol import Progress, Timeline


class RunningExam(NamedTuple):
    """A running step that has a protocol, and how far into its timeline it is."""

    case: Case
    step: str
    exam: TimedProtocol
    scanner: Resource | None
    watch: HeatTracking
    handled: int
    """When the handling is over, if it all comes first."""

    @property
    def pace(self) -> Retiming | None:
        return self.case.runs[self.step].pace

    @property
    def heat(self) -> float:
        return self.pace.heat if self.pace else 1.0

    @property
    def first_timeline(self) -> Timeline:
        return self.exam.timelines[self.scanner.id if self.scanner else ""]

    def revised(self) -> SarPrediction | None:
        pace = self.pace
        if pace is None or self.scanner is None:
            return None
        progress = Progress(pace.done, pace.recent)
        return predict_rest(self.exam.protocol, self.scanner, progress, pace.heat)

    def position(self, at: int) -> tuple[Timeline, int]:
        """The timeline in force, and how far into it the exam is."""
        if self.pace and (revised := self.revised()):
            return revised.timeline, max(0, self.unpaused(at) - self.pace.origin)
        return self.first_timeline, max(0, self.unpaused(at) - self.watch.began)

    def unpaused(self, at: int) -> int:
        """On a clock that stands still during the step's SAR pauses."""
        return at - sum(
            min(report.seconds, max(0, at - report.moment + report.seconds))
            for report in self.case.reports
            if report.kind == "sar.pause"
            and report.step == self.step
            and report.time > self.watch.start
        )


def running_exam(state: FloorState, case: Case, step: str, exam: TimedProtocol) -> RunningExam:
    """Until readings show otherwise, the handling is taken to come before the scans."""
    run, exposure = case.runs[step], state.exposures.get(case.id)
    watch = exposure.watch if exposure else None
    listed = state.facility.procedures_by_id[case.procedure].steps_by_id[step]
    handled = run.start + handling_seconds(listed, run.resources, run.learned_minutes)
    if watch is None or (watch.step, watch.start) != (step, run.start):
        watch = HeatTracking(step, run.start, handled)
    scanner = state.facility.resources_by_id.get(exam.scanner(run.resources, case.held))
    return RunningExam(case, step, exam, scanner, watch, handled)


def running_exams(state: FloorState) -> Iterator[RunningExam]:
    exams = state.exams
    for case in state.cases.values() if exams else ():
        for step, exam in exams.get(case.procedure, {}).items():
            if (run := case.runs.get(step)) and not run.done:
                yield running_exam(state, case, step, exam)
