"""Compares the stored record of the days with the one that a replay of the events leaves."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from agent.core.days.reading import ALL_KINDS
from schemas.days import DayEntry
from streams.archive import Archive

# These are taken from a plan, and so depend on when a timed search ended.
_FROM_A_PLAN = ("morning_plan", "forecast")


def stored_entries(archive: Archive, facility: str) -> list[DayEntry]:
    return list(archive.day_entries(facility, date.min, date.max, ALL_KINDS))


def record_differences(stored: Sequence[DayEntry], replayed: Sequence[DayEntry]) -> Iterator[str]:
    """The replay is given the stored plans, so even the resources guessed from them must agree."""
    found, expected = _contents(stored), _contents(replayed)
    counts = Counter(map(_name, stored))
    yield from (f"the record has twice {name}" for name, count in counts.items() if count > 1)
    yield from (f"the record lacks {name}" for name in expected if name not in found)
    for name, content in found.items():
        if (wanted := expected.get(name)) is None:
            yield f"the record has an entry too many, {name}"
        elif odd := [key for key in content | wanted if content.get(key) != wanted.get(key)]:
            yield f"the record differs from the replay in {', '.join(odd)} of {name}"


def _contents(entries: Sequence[DayEntry]) -> dict[str, dict[str, Any]]:
    return {
        _name(each): {k: v for k, v in json.loads(each.json).items() if k not in _FROM_A_PLAN}
        for each in entries
        if each.json is not None
    }


def _name(entry: DayEntry) -> str:
    return f"{entry.date}/{entry.kind}/{entry.name}"
