"""Telling the day as it goes: what happened, what moved, and why."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from statistics import median

from rich.console import Console
from rich.text import Text

from agent.demo.headlines import Headlines
from agent.demo.moves import Move, minutes_gained, moves
from agent.demo.summary import Tally, summary_table
from schemas.events import Event
from schemas.plan import Plan

_COLOURS = {"ct": "cyan", "mri": "magenta", "pet": "green", "proton": "blue"}
_SEARCHES = {"tabu": "Tabu search", "cpsat": "CP-SAT"}
_INDENT = " " * 9
_NARROWEST_COLUMN = 30
_MAX_MOVES_SHOWN = 3
_GAIN_WORTH_SAYING = 15
"""In minutes, over all patients."""


class Narrator:
    """Knows only events and plans, so any floor can stand behind it."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._headlines = Headlines()
        self._tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self._answer_seconds: list[float] = []
        self._told_until: datetime | None = None
        self._in_the_news: dict[str, set[str]] = {}
        """The cases in the headlines of each facility whose next plan has not been seen yet."""

    def begin(self, board: str, metrics: str, seed: int) -> None:
        self._say(f"A synthetic day in four departments (seed {seed})", "bold")
        self._say("Each surprise is shown with the largest moves that it causes, and why.")
        self._say(f"Floor board:  {board}\nLive metrics: {metrics}\n")

    def invite(self, board: str) -> None:
        self._say(f"\nThe floor is busy now. Join in at {board}\n", "bold")

    def linger(self, board: str) -> None:
        self._say(f"\nThe board stays up at {board} until Ctrl-C.", "bold")

    def happened(self, events: Sequence[Event], answer_seconds: float) -> None:
        self._answer_seconds.append(answer_seconds)
        for event in events:
            self._tallies[event.facility].count(event)
            if headline := self._headlines.of(event):
                self._headline(event.time, event.facility, headline)
                self._in_the_news.setdefault(event.facility, set()).add(getattr(event, "case", ""))

    def planned(self, plan: Plan, now: datetime) -> None:
        tally, news = self._tallies[plan.facility], self._in_the_news.pop(plan.facility, set())
        old, tally.plan = tally.plan, plan
        if old is None or not old.steps:
            self._opening(plan, now)
        elif old.version != plan.version:
            troubled = self._new_troubles(old, plan, now)
            if news or troubled:
                self._list(moves(plan, first=news | troubled))
            elif plan.solver in _SEARCHES:
                self._improvement(old, plan, now)

    def end(self) -> None:
        self._say("\nThe day is over.\n", "bold")
        self._console.print(summary_table(self._tallies))
        typical, worst = median(self._answer_seconds) * 1000, max(self._answer_seconds) * 1000
        self._say(
            f"\nFrom event to checked and stored plan: {typical:.0f} ms at the median, "
            f"{worst:.0f} ms at worst.\n"
            "Next, try a department of your own: slotwise init ct|mri|pet|proton"
        )

    def _opening(self, plan: Plan, now: datetime) -> None:
        if plan.steps:
            cases, end = len({s.case for s in plan.steps}), max(s.end for s in plan.steps)
            self._headline(now, plan.facility, f"{cases} patients are planned, until {end:%H:%M}")

    def _new_troubles(self, old: Plan, plan: Plan, now: datetime) -> set[str]:
        """Tells them, and returns the cases that they are about."""
        known = _troubles(old)
        new = {key: text for key, text in _troubles(plan).items() if key not in known}
        for text in new.values():
            self._headline(now, plan.facility, text, "bold yellow")
        return {case for _, case in new}

    def _improvement(self, old: Plan, plan: Plan, now: datetime) -> None:
        gains = minutes_gained(old, plan)
        if (total := sum(gains.values())) < _GAIN_WORTH_SAYING:
            return
        sooner, later = (sum(sign * gain > 0 for gain in gains.values()) for sign in (1, -1))
        text = f"{_SEARCHES[plan.solver]} saves {total:.0f} min: {_count(sooner)} done sooner"
        self._headline(now, plan.facility, text + (f", {later} later" if later else ""), "")
        self._list(sorted(moves(plan), key=lambda move: move.minutes)[:1])

    def _headline(self, time: datetime, facility: str, text: str, style: str = "bold") -> None:
        # What a search finds is noticed a little later, and the story does not turn back for it.
        self._told_until = time = max(time, self._told_until or time)
        label = (f"{facility.upper():8}", _COLOURS.get(facility, ""))
        self._hang(Text.assemble((f"{time:%H:%M}  ", "dim"), label), Text(text, style))

    def _list(self, found: Sequence[Move]) -> None:
        for move in found[:_MAX_MOVES_SHOWN]:
            name = f"{move.step.case} {move.step.step}"
            self._hang(Text(f"{_INDENT}{name:12} {move.times:13}  "), Text(move.why, "dim"))
        if (more := len(found) - _MAX_MOVES_SHOWN) > 0:
            self._say(f"{_INDENT}and {more} more", "dim")

    def _hang(self, lead: Text, text: Text) -> None:
        """A long text wraps under its own start, so that the columns stay clear."""
        width = max(_NARROWEST_COLUMN, self._console.width - len(lead))
        for line in text.wrap(self._console, width):
            line.rstrip()
            self._console.print(lead + line, soft_wrap=True)
            lead = Text(" " * len(lead))

    def _say(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=True)


def _count(patients: int) -> str:
    return "1 patient is" if patients == 1 else f"{patients} patients are"


def _troubles(plan: Plan) -> dict[tuple[str, str], str]:
    """By kind and case."""
    alerts = {
        (a.kind, a.case or ""): f"Alert {a.kind}{f' for {a.case}' if a.case else ''}: {a.detail}"
        for a in plan.alerts
    }
    return alerts | {
        (u.reason, u.case): f"{u.case} is unscheduled: {u.detail}" for u in plan.unscheduled
    }
