"""The lab time that is reserved for groups. docs/rules.md links the rule and an example.

Until its release a block is reserved whole. After that, only what the group's cases use is: the
time that the last plan gave them or, for a new booking, the time from its appointment. Time that
the last plan gave to a patient outside the group is never reserved again, and when that patient
runs late, the reservation behind them shrinks so that they keep their turn.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from agent.core.state.blocks import DatedBlock, blocks_between
from agent.core.state.cases.workflow import planned_workflow
from agent.core.state.model import Case, FloorState
from agent.core.state.overruns import Overruns
from agent.core.state.slippage import slippage
from schemas.facility import Procedure, Step
from schemas.values import whole_seconds
from solvers.floor.problem import Reservation

# As far as opening hours are laid out: a case's last steps may wait for a weekly opening.
_SECONDS_PAST_LAST_START = 8 * 86_400
_Span = tuple[int, int]


def reservations_of(state: FloorState, overruns: Overruns | None = None) -> list[Reservation]:
    """From now on, in order of start. Spans on one lab do not overlap."""
    facility, now = state.facility, state.now
    if facility.block_plan is None:
        return []
    reach = whole_seconds(facility.horizon_hours * 60 + facility.max_delay_minutes)
    demand, reserved = _GroupDemand(state, overruns or Overruns(state)), []
    for block in blocks_between(facility, now, now + reach + _SECONDS_PAST_LAST_START):
        spans = demand.of(block) if block.released_at <= now else [(block.start, block.end)]
        reserved += [
            Reservation(block.lab, start, end, block.group) for start, end in spans if end > now
        ]
    return sorted(reserved, key=lambda span: span.start)


def may_use_any_block(state: FloorState, case: Case) -> bool:
    if case.priority == "emergency" or case.displaced:
        return True
    # A missed window is the worst that a plan can do to a patient who is under way.
    steps = state.facility.procedures_by_id[case.procedure].steps if case.runs else ()
    return any(s.wait.max_minutes is not None and s.id not in case.runs for s in steps)


class _GroupDemand:
    """Ask for blocks in order of time: a case without a place is counted in the first that fits."""

    def __init__(self, state: FloorState, overruns: Overruns) -> None:
        self._state, self._procedures = state, state.facility.procedures_by_id
        self._taken: defaultdict[str, list[tuple[_Span, Case]]] = defaultdict(list)
        self._asked: defaultdict[tuple[str, str], list[_Span]] = defaultdict(list)
        """By lab and group: what cases without a place want. It may run into the next block."""
        self._slippage = slippage(state, overruns)
        considered = {row.case for row in state.plan.unscheduled} if state.plan else set()
        for name, lab, span in _uses_ahead(state):
            case = state.cases.get(name)
            if case and case.status == "booked" and span[0] >= self._earliest(case):
                self._taken[lab].append((span, case))
                considered.add(name)
        booked = (case for case in state.cases.values() if case.status == "booked")
        waiting = [c for c in booked if self._group(c) and c.id not in considered and not c.runs]
        self._waiting = sorted(waiting, key=_due)

    def of(self, block: DatedBlock) -> list[_Span]:
        own, others = [], []
        for span, case in self._taken[block.lab]:
            if self._group(case) != block.group:
                others.append(self._with_slippage(span, case))
            elif self._is_coming(case):
                own.append(span)
        rule = self._state.facility.resources_by_id[block.lab].changeover
        pause = whole_seconds(max([rule.minutes, *(p.minutes for p in rule.pairs)])) if rule else 0
        asked = self._asked[block.lab, block.group]
        asked += self._wanted(block, own + asked, pause)
        padded = [(max(s - pause, block.start), min(e + pause, block.end)) for s, e in own + asked]
        return list(_without(_merged(padded), others))

    def _with_slippage(self, span: _Span, case: Case) -> _Span:
        """Or a start that is one minute late would put them behind all of the group."""
        start, end = span
        behind = self._slippage.get(case.id, 0) if self._is_coming(case) else 0
        return start, end + min(behind, end - start)

    def _wanted(self, block: DatedBlock, own: list[_Span], pause: int) -> list[_Span]:
        wanted: list[_Span] = []
        for case in [c for c in self._waiting if self._group(c) == block.group]:
            procedure, flaw = planned_workflow(self._state, case)
            lead, seconds = (0, 0) if flaw else self._need(procedure, block.lab)
            start = max(_due(case), self._state.now) + lead
            if not (seconds and start + seconds > block.start and self._is_coming(case)):
                continue
            for taken, until in sorted([*own, *wanted]):
                if taken < start + seconds + pause and start < until + pause:
                    start = until + pause
            if start < block.end:
                wanted.append((start, start + seconds))
                self._waiting.remove(case)
        return wanted

    def _need(self, procedure: Procedure, lab: str) -> tuple[int, int]:
        """How long before it reaches the lab, and how long there, with its steps in a row."""
        holds = [hold for hold in procedure.holds if lab in hold.any_of]
        lead = seconds = 0
        for step in procedure.steps:
            listed = any(lab in names for names in step.choices)
            wait, length = whole_seconds(step.wait.min_minutes), self._length(procedure, step, lab)
            if listed or any(procedure.spans(hold, step.id) for hold in holds):
                lead, seconds = (
                    (lead, seconds + wait + length) if seconds else (lead + wait, length)
                )
            elif not seconds:
                lead += wait + length
        return lead, seconds

    def _length(self, procedure: Procedure, step: Step, lab: str) -> int:
        minutes = step.minutes
        if isinstance(minutes, dict):
            minutes = minutes.get(lab) or min(minutes.values())
        exam = self._state.exams.get(procedure.id, {}).get(step.id)
        scans = (
            exam.seconds((lab,), {exam.scanners.hold or 0: lab}) if exam and step.protocol else 0
        )
        return whole_seconds(minutes) + scans

    def _group(self, case: Case) -> str | None:
        return self._procedures[case.procedure].group

    def _earliest(self, case: Case) -> int:
        """A place before this is one that the case has been rebooked or delayed out of."""
        early = whole_seconds(self._state.facility.early_start_minutes)
        return 0 if case.runs else max(case.appointment - early, case.expected_at or 0)

    def _is_coming(self, case: Case) -> bool:
        """Nobody waits for a patient who is overdue."""
        return case.arrived_at is not None or self._state.now <= max(
            _due(case), case.facts.finish_by or 0
        )


def _due(case: Case) -> int:
    return max(case.appointment, case.expected_at or 0)


def _uses_ahead(state: FloorState) -> Iterator[tuple[str, str, _Span]]:
    if state.plan is None:
        return
    rows = [
        (s.case, s.resources, s.start, s.end) for s in state.plan.steps if s.status == "planned"
    ]
    rows += [(hold.case, (hold.resource,), hold.start, hold.end) for hold in state.plan.holds]
    for case, resources, start, end in rows:
        for resource in resources:
            yield case, resource, (int(start.timestamp()), int(end.timestamp()))


def _merged(spans: Iterable[_Span]) -> list[_Span]:
    merged: list[_Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    return merged


def _without(spans: Iterable[_Span], holes: Iterable[_Span]) -> Iterator[_Span]:
    holes = sorted(holes)
    for start, end in spans:
        for hole_start, hole_end in holes:
            if hole_start < end and start < hole_end:
                if start < hole_start:
                    yield start, hole_start
                start = hole_end
        if start < end:
            yield start, end
