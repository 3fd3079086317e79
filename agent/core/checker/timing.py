"""The rules on when a planned step starts and how long it lasts."""

from collections.abc import Iterator

from agent.core.checker.learned import planned_seconds
from agent.core.checker.listing import latest_start
from agent.core.checker.plan_view import PlanView, Use
from agent.core.checker.rulebook import MILLION
from agent.core.checker.violation import Violation
from schemas.values import whole_seconds


def nothing_is_planned_in_the_past(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        if use.start < view.now:
            yield Violation("past", f"{use} starts {view.now - use.start} s before now")


def steps_wait_for_their_patient(view: PlanView) -> Iterator[Violation]:
    early_start = view.book.early_start
    for use in view.planned_steps:
        case = use.case
        if case.expected_at is not None and use.start < case.expected_at:
            early = case.expected_at - use.start
            yield Violation("release", f"{use} starts {early} s before its patient is expected")
        elif use.start < case.appointment and not case.runs:
            early = case.appointment - use.start
            if case.arrived_at is None or early > early_start:
                yield Violation("release", f"{use} starts {early} s before the appointment")


def cases_start_within_the_maximum_delay(view: PlanView) -> Iterator[Violation]:
    for visit in view.visits.values():
        case = visit.case
        if case.runs or not visit.steps:
            continue
        if visit.steps[0].start <= (latest := latest_start(case, view.book)):
            continue
        # With several roots, the step that is listed first need not start first.
        if (late := min(use.start for use in visit.steps.values()) - latest) > 0:
            yield Violation("max_delay", f"{case.id} starts {late} s past its maximum delay")


def minimum_waits_are_respected(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        if use.wait < use.rules.min_wait and use.rules.after:
            yield Violation("min_wait", f"{use} waits {use.wait} s of {use.rules.min_wait} s")


def maximum_waits_are_respected_or_alerted(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        most = use.rules.max_wait
        if most is None or use.wait <= most:
            continue
        miss = f"{use} waits {use.wait} s, over its maximum of {most} s"
        if not use.case.runs:
            yield Violation("max_wait", f"{miss}, and the case is not under way")
        elif not view.has_alert("window_missed", use.case.id, use.rules.id):
            yield Violation("max_wait", f"{miss}, with no window_missed alert")


def steps_last_as_long_as_they_take(view: PlanView) -> Iterator[Violation]:
    for use in view.planned_steps:
        if (seconds := _seconds_before_stretch(view, use)) is None:
            continue  # The rule on the choice of resources reports this.
        if use.rules.stretch_millionths:
            seconds += (use.rules.stretch_millionths * use.wait + MILLION - 1) // MILLION
        if use.end - use.start != seconds:
            yield Violation("duration", f"{use} lasts {use.end - use.start} s, not {seconds} s")


def _seconds_before_stretch(view: PlanView, use: Use) -> int | None:
    for step, minutes in use.case.facts.step_minutes or ():
        if step == use.rules.id:
            return whole_seconds(minutes)
    seconds = planned_seconds(view.state, use.case, use.rules)
    if isinstance(seconds, dict):
        if not use.resources or use.resources[0] not in seconds:
            return None
        seconds = seconds[use.resources[0]]
    if use.rules.protocol:
        holds = view.visits[use.case.id].holds
        held = {index: hold.resources[0] for index, hold in holds.items()}
        seconds += use.rules.protocol.seconds_with(use.resources, held)
    return seconds
