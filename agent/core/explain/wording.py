"""Phrases that alerts and reasons share."""

from collections.abc import Sequence

from agent.core.state.model import Case, Pin

_PRIORITIES = {"routine": "", "urgent": "urgent case ", "emergency": "emergency "}


def who(case: Case) -> str:
    return _PRIORITIES[case.priority] + case.id


def listed(names: Sequence[str]) -> str:
    """`A`, `A and B`, `A, B and C`, `A, B and 5 others`."""
    *first, last = names if len(names) <= 3 else (*names[:2], f"{len(names) - 2} others")
    return f"{', '.join(first)} and {last}" if first else last


def span_text(seconds: int) -> str:
    minutes = round(seconds / 60)
    if seconds < 60:
        return "1 second" if seconds == 1 else f"{seconds} seconds"
    if minutes < 120:
        return "1 minute" if minutes == 1 else f"{minutes} minutes"
    hours, rest = divmod(minutes, 60)
    return f"{hours} hours {span_text(rest * 60)}" if rest else f"{hours} hours"


def restriction_text(case: Case, resource: str) -> str:
    """Why the case may not use this resource."""
    if resource in (case.facts.never_resources or ()):
        return f"{case.id} may not use {resource}"
    return f"{case.id} may only use {' or '.join(case.facts.only_resources or ())}"


def pinned_place(pin: Pin) -> str:
    return " and ".join((*pin.resources, *pin.held))
