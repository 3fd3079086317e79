"""The recent changes of one facility. A plan has only those since the version before it."""

import json
from collections import deque
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from agent.web.board.frames import to_piece
from streams.transport import PublishedPlan

_MAX_VERSIONS, _MAX_CHANGES, _MAX_CASES = 25, 12, 5_000
_MOVES = ("moved", "reassigned")
_MIN_MINUTES = 2
"""Smaller moves come with every tick of the clock, and would bury the rest."""


class LastMove(NamedTuple):
    """When a case was last moved or reassigned, by how much, and why."""

    time: int
    step: str | None
    minutes: float | None
    why: str


class RecentChanges:
    """The changes in a facility's last plan versions, and the last move of each case."""

    def __init__(self) -> None:
        self.last_moves: dict[str, LastMove] = {}
        """By case, oldest first."""
        self._entries: deque[tuple[str, str]] = deque(maxlen=_MAX_VERSIONS)
        self._version = -1

    @property
    def pieces(self) -> Mapping[str, str]:
        return dict(self._entries)

    def record(self, plan: PublishedPlan) -> None:
        if plan.version <= self._version:
            return
        self._version = plan.version
        changes = _one_for_each_case(_read_field(plan.json, "changes"))
        if not changes:
            return
        time = int(datetime.fromisoformat(_read_field(plan.json, "time")).timestamp())
        entry = {
            "version": plan.version,
            "time": time,
            "changes": changes[:_MAX_CHANGES],
            "count": len(changes),
        }
        self._entries.append((f"change:{plan.version}", to_piece(entry)))
        for change in changes:
            self.last_moves.pop(change["case"], None)
            if change["kind"] in _MOVES:
                move = LastMove(time, change.get("step"), change.get("minutes"), change["why"])
                self.last_moves[change["case"]] = move
        while len(self.last_moves) > _MAX_CASES:
            del self.last_moves[next(iter(self.last_moves))]


def _one_for_each_case(changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The first change of each case, since its later steps mostly move with it.

    Cases that entered or left the plan come first, and then the moves, largest first.
    """
    found: dict[str, dict[str, Any]] = {}
    for change in changes:
        if change["kind"] != "moved" or abs(change["minutes"]) >= _MIN_MINUTES:
            found.setdefault(change["case"], change)
    return sorted(found.values(), key=lambda c: (c["kind"] in _MOVES, -abs(c.get("minutes", 0))))


def _read_field(plan: bytes, name: str) -> Any:
    """Reads one top-level field without parsing the steps, since it runs for every plan.

    Only the plan itself has a `time` or `changes`, and inside a text the quotes would be escaped.
    """
    key = f'"{name}":'.encode()
    return json.JSONDecoder().raw_decode(plan[plan.index(key) + len(key) :].decode())[0]
