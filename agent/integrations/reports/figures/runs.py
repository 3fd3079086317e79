"""Recorded steps on the one time line. Reading a timestamp is slow, so it is done once, here."""

from collections.abc import Iterable

from agent.core.state.learning.minutes import believable
from schemas.days import RecordedStep

Run = tuple[RecordedStep, float, float, bool]
"""A step, its start and end in seconds since 1970, and whether that end was really reported."""


def runs_of(steps: Iterable[RecordedStep]) -> list[Run]:
    """One with no end, or whose Finish came hours late, is taken to have had its listed length."""
    runs = []
    for step in steps:
        start, listed = step.start.timestamp(), 60 * (step.listed_minutes or 0)
        if step.end is not None:
            end = max(start, step.end.timestamp())
            if not listed or end - start <= listed or believable(end - start, listed):
                runs.append((step, start, end, True))
                continue
        runs.append((step, start, start + listed, False))
    return runs
