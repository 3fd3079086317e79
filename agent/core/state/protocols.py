"""The timeline of each protocol on each of its scanners. None is used until it has been checked."""

import weakref
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agent.core.protocol_check import violations
from schemas.facility import Facility, Procedure, Sar, Step
from schemas.facility.scanners import Scanners, scanners_of
from schemas.protocol import Progress, Protocol, Timeline
from schemas.values import whole_seconds
from solvers.floor.lengths import timeline_on


class TimedProtocol(NamedTuple):
    """A step that has a protocol."""

    protocol: Protocol
    scanners: Scanners
    timelines: Mapping[str, Timeline]
    """By scanner. A step that has no scanners has one timeline, under the empty name."""

    def scanner(self, resources: Sequence[str], held: Mapping[int, str]) -> str:
        """The one that a started step runs on, or the slowest if it is on none of its own."""
        names, choice, hold = self.scanners
        taken = [held.get(hold, "")] if hold is not None else [*resources[choice:], *resources]
        listed = next((name for name in taken if name in names), None)
        return listed or max(self.timelines, key=lambda name: self.timelines[name].seconds)

    def seconds(self, resources: Sequence[str], held: Mapping[int, str]) -> int:
        return whole_seconds(self.timelines[self.scanner(resources, held)].seconds / 60)


TimedProtocols = Mapping[str, Mapping[str, TimedProtocol]]
"""By procedure and step, for those that have protocols."""

_exams: dict[int, TimedProtocols] = {}


def timed_protocols(facility: Facility) -> TimedProtocols:
    """Cached for as long as the facility lives."""
    key = id(facility)
    if (exams := _exams.get(key)) is None:
        found = {procedure.id: _exams_in(facility, procedure) for procedure in facility.procedures}
        exams = _exams[key] = {name: steps for name, steps in found.items() if steps}
        weakref.finalize(facility, _exams.pop, key, None)
    return exams


def checked(
    timeline: Timeline, protocol: Protocol, sar: Sar | None, progress: Progress | None = None
) -> Timeline:
    if broken := violations(protocol, timeline, sar, progress=progress):
        raise RuntimeError(f"a timeline that breaks its protocol was refused: {broken[0].detail}")
    return timeline


def _exams_in(facility: Facility, procedure: Procedure) -> dict[str, TimedProtocol]:
    return {
        step.id: _exam(facility, procedure, step, step.protocol)
        for step in procedure.steps
        if step.protocol is not None
    }


def _exam(
    facility: Facility, procedure: Procedure, step: Step, protocol: Protocol
) -> TimedProtocol:
    scanners, timelines = scanners_of(procedure, step, facility.resources_by_id), {}
    for name in scanners.names or ("",):
        scanner = facility.resources_by_id.get(name)
        sar = scanner.sar if scanner else None
        timelines[name] = checked(timeline_on(protocol, scanner), protocol, sar)
    return TimedProtocol(protocol, scanners, timelines)
