"""A protocol run both ways, and how the saving depends on its times."""

from typing import NamedTuple

from agent.core.protocol_check import violations
from schemas.facility import Sar
from schemas.protocol import Protocol, Scan, Timeline
from solvers.interleave import ImpossibleProtocol, Method, in_turn, interleave, rescaled

LENGTH_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
DEAD_FACTORS = (0.5, 0.75, 1.0, 1.5, 2.0)


class IllegalTimeline(Exception):
    """The check refused what the solver made, which is a fault in Slotwise."""


class InterleavingStudy(NamedTuple):
    """One protocol's timelines with its scans in turn and interleaved."""

    protocol: Protocol
    sar: Sar
    sequential: Timeline
    interleaved: Timeline

    @property
    def saved_seconds(self) -> float:
        return self.sequential.seconds - self.interleaved.seconds

    @property
    def saved_share(self) -> float:
        return self.saved_seconds / self.sequential.seconds


Sweep = dict[tuple[float, float], InterleavingStudy | None]
"""By the factors on segment length and on dead time. None where the SAR limits rule it out."""


def study(protocol: Protocol, sar: Sar, method: Method = "search") -> InterleavingStudy:
    """Runs a protocol in turn and interleaved, and checks both timelines."""
    timelines = in_turn(protocol, sar), interleave(protocol, sar, method=method)
    for timeline in timelines:
        if found := violations(protocol, timeline, sar):
            raise IllegalTimeline(f"{found[0].rule}: {found[0].detail}")
    return InterleavingStudy(protocol, sar, *timelines)


def sweep(protocol: Protocol, sar: Sar, method: Method = "search") -> Sweep:
    studies: Sweep = {}
    for length in LENGTH_FACTORS:
        for dead in DEAD_FACTORS:
            varied = recut(protocol, length)
            for resource in {scan.limited_by for scan in protocol.scans}:
                varied = rescaled(varied, resource, dead)
            try:
                studies[length, dead] = study(varied, sar, method)
            except ImpossibleProtocol:
                studies[length, dead] = None
    return studies


def recut(protocol: Protocol, factor: float) -> Protocol:
    """The same scanning and the same dead time, in segments about `factor` times as long."""
    scans = {scan.id: _recut(scan, factor) for scan in protocol.scans}
    stretch = {scan.id: scan.segments / scans[scan.id].segments for scan in protocol.scans}
    recoveries = tuple(
        each.model_copy(update={"seconds": each.seconds * stretch[each.of]})
        for each in protocol.recoveries
    )
    return protocol.model_copy(update={"scans": tuple(scans.values()), "recoveries": recoveries})


def _recut(scan: Scan, factor: float) -> Scan:
    """Leaves alone a scan that cannot be split or moved, such as a breath-hold."""
    if not (scan.split and scan.reorder):
        return scan
    segments = max(1, round(scan.segments / factor))
    stretch = scan.segments / segments
    times = {"seconds": scan.seconds * stretch, "dead_seconds": scan.dead_seconds * stretch}
    return scan.model_copy(update={"segments": segments, **times})
