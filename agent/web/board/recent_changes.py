"""The recent changes of one facility. A plan has only those since the version before it."""

import json
from collections import deque
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from agent.web.board.frames import to_piece
from streams.transport import PublishedPlan

_MAX_VERSIONS, _MAX_CHANGES, _MAX_CASES = 25, 12, 5_000
_MOVES = ("moved", "reassigned")
_MIN_MINUTES = 2
"""Smaller moves come with every tick of the clock, and would bury the rest."""
_SEARCH_SECONDS = 60
"""A search's plan that comes this soon after another plan belongs to the same round."""

_Change = dict[str, Any]
_ByStep = dict[tuple[str, str | None], _Change]


class _Round(NamedTuple):
    """A repair and the searches after it, which are one change to those on the floor."""

    version: int
    time: int
    changes: _ByStep
    before: bytes = b""
    """The plan that it started from."""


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
        self._round = _Round(0, 0, {})
        self._plan = b""

    @property
    def pieces(self) -> Mapping[str, str]:
        return dict(self._entries)

    def record(self, plan: PublishedPlan) -> None:
        if plan.version <= self._version:
            return
        self._version, previous, self._plan = plan.version, self._plan, plan.json
        changes = {(c["case"], c.get("step")): c for c in _read_field(plan.json, "changes")}
        if not changes:
            return
        time = int(datetime.fromisoformat(_read_field(plan.json, "time")).timestamp())
        is_search = _read_field(plan.json, "solver") != "repair"
        if is_search and time - self._round.time <= _SEARCH_SECONDS:
            self._withdraw_round()
            in_all = _in_all(self._round.changes, changes)
            in_all = _put_back(self._round, in_all, previous, plan.json)
            self._round = self._round._replace(changes=in_all)
        else:
            self._round = _Round(plan.version, time, changes, previous)
        self._list_round()

    def _withdraw_round(self) -> None:
        if self._entries and self._entries[-1][0] == f"change:{self._round.version}":
            self._entries.pop()
        for change in _one_for_each_case(self._round.changes.values()):
            self.last_moves.pop(change["case"], None)

    def _list_round(self) -> None:
        version, time, by_step, _ = self._round
        if not (changes := _one_for_each_case(by_step.values())):
            return
        entry = {
            "version": version,
            "time": time,
            "changes": changes[:_MAX_CHANGES],
            "count": len(changes),
        }
        self._entries.append((f"change:{version}", to_piece(entry)))
        for change in changes:
            self.last_moves.pop(change["case"], None)
            if change["kind"] in _MOVES:
                move = LastMove(time, change.get("step"), change.get("minutes"), change["why"])
                self.last_moves[change["case"]] = move
        while len(self.last_moves) > _MAX_CASES:
            del self.last_moves[next(iter(self.last_moves))]


def _in_all(earlier: _ByStep, later: _ByStep) -> _ByStep:
    """Two plans' changes as one, measured from where each patient was before the first."""
    new = {case for (case, _), change in earlier.items() if change["kind"] == "added"}
    found = dict(earlier)
    for key, change in later.items():
        if change["kind"] not in _MOVES:
            found = {other: each for other, each in found.items() if other[0] != key[0]}
            found[key] = change
        elif key[0] not in new:
            found[key] = _one_move(found[key], change) if key in found else change
    return found


def _put_back(so_far: _Round, changes: _ByStep, previous: bytes, plan: bytes) -> _ByStep:
    """A case that the repair left out and a search took back in was moved, and not added."""
    out = {key: c["why"] for key, c in so_far.changes.items() if c["kind"] == "unscheduled"}
    back = [key for key in out if changes.get(key, {}).get("kind") == "added"]
    if not (back and so_far.before):
        return changes
    details = {row["case"]: row["detail"] for row in _read_field(previous, "unscheduled")}
    old, new, found = _next_steps(so_far.before), _next_steps(plan), dict(changes)
    for key in back:
        if (case := key[0]) in old and case in new:
            (was, _), (start, step) = old[case], new[case]
            cause = out[key].removesuffix(details.get(case, "")).removesuffix("; ")
            why = cause or found[key]["why"]
            move = {"step": step, "kind": "moved", "minutes": (start - was) / 60, "why": why}
            found[case, step] = found.pop(key) | move
    return found


def _next_steps(plan: bytes) -> dict[str, tuple[float, str]]:
    """The start and the name of each case's first planned step."""
    planned = [
        (datetime.fromisoformat(row["start"]).timestamp(), row["step"], row["case"])
        for row in json.loads(plan)["steps"]
        if row["status"] == "planned"
    ]
    return {case: (start, step) for start, step, case in sorted(planned, reverse=True)}


def _one_move(first: _Change, second: _Change) -> _Change:
    """Its reasons are those of the moves that went the way in which it ends up."""
    moves = (first, second)
    minutes = sum(move.get("minutes", 0) for move in moves)
    reasons = [move["why"] for move in moves if move.get("minutes", 0) * minutes >= 0]
    return {
        **first,
        "kind": "moved" if minutes or first["kind"] == second["kind"] else "reassigned",
        "minutes": minutes,
        "why": "; then ".join(dict.fromkeys(reasons)),
        "follows": first.get("follows") and second.get("follows"),
    }


def _one_for_each_case(changes: Iterable[_Change]) -> list[_Change]:
    """The first change of each case that follows no other, since its steps mostly move together.

    Cases that entered or left the plan come first, and then the moves, largest first.
    """
    found: dict[str, _Change] = {}
    for change in changes:
        if change.get("follows"):
            continue
        if change["kind"] != "moved" or abs(change["minutes"]) >= _MIN_MINUTES:
            found.setdefault(change["case"], change)
    return sorted(found.values(), key=lambda c: (c["kind"] in _MOVES, -abs(c.get("minutes", 0))))


def _read_field(plan: bytes, name: str) -> Any:
    """Reads one top-level field without parsing the steps, since it runs for every plan.

    Only the plan itself has the fields read here, and inside a text the quotes would be escaped.
    """
    key = f'"{name}":'.encode()
    return json.JSONDecoder().raw_decode(plan[plan.index(key) + len(key) :].decode())[0]
