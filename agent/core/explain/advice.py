"""The order in which the rest of each running protocol is best run."""

from collections.abc import Sequence

from agent.core.state.model import FloorState
from agent.core.state.sar.running_exam import running_exams
from schemas.plan import Advice, AdvisedScan
from schemas.protocol import Segment


def advice(state: FloorState) -> tuple[Advice, ...] | None:
    found = []
    for course in running_exams(state):
        timeline, position = course.position(state.now)
        order = _order([segment for segment in timeline.segments if segment.start >= position])
        found.append(Advice(case=course.case.id, step=course.step, heat=course.heat, order=order))
    return tuple(found) or None


def _order(segments: Sequence[Segment]) -> tuple[AdvisedScan, ...]:
    """One entry for each scan, so that a plan does not grow with the number of segments."""
    places: dict[str, list[int]] = {}
    for place, segment in enumerate(segments):
        places.setdefault(segment.scan, []).append(place)
    return tuple(
        AdvisedScan(
            scan=scan,
            segments=len(own),
            interleaved_with=tuple(
                other
                for other, theirs in places.items()
                if other != scan and theirs[0] < own[-1] and own[0] < theirs[-1]
            ),
        )
        for scan, own in places.items()
    )
