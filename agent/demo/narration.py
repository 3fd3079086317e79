"""Telling the day as it goes: what happened, what moved, and why."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from statistics import median

from rich.console import Console
from rich.text import Text

from agent.demo.headlines import Headlines
from agent.demo.moves import StepMove, minutes_gained, moves
from agent.demo.summary import FacilityTally, summary_table
from schemas.events import Event
from schemas.plan import Plan

_COLOURS = {"ct": "cyan", "mri": "magenta", "pet": "green", "proton": "blue"}
_SEARCHES = {"tabu": "Tabu search", "cpsat": "CP-SAT"}
_INDENT = " " * 9
_MIN_COLUMN_WIDTH = 30
_MAX_MOVES_SHOWN = 3
_GAIN_WORTH_SAYING = 15
"""In minutes, over all patients."""


class Narrator:
    """Prints the demo's commentary. It sees only events and plans."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._headlines = Headlines()
        self._tallies: defaultdict[str, FacilityTally] = defaultdict(FacilityTally)
        self._answer_seconds: list[float] = []
        self._last_printed_time: datetime | None = None
        self._headline_cases: dict[str, set[str]] = {}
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
                self._headline_cases.setdefault(event.facility, set()).add(
                    getattr(event, "case", "")
                )

    def planned(self, plan: Plan, now: datetime) -> None:
        tally, headlined = (
            self._tallies[plan.facility],
            self._headline_cases.pop(plan.facility, set()),
        )
        old, tally.plan = tally.plan, plan
        if old is None or not old.steps:
            self._opening(plan, now)
        elif old.version != plan.version:
            alerted = self._print_new_alerts(old, plan, now)
            if headlined or alerted:
                self._list(moves(plan, first=headlined | alerted))
            elif plan.solver in _SEARCHES:
                self._improvement(old, plan, now)
            for text in self._headlines.waits_in(plan):
                self._headline(now, plan.facility, text)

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

    def _print_new_alerts(self, old: Plan, plan: Plan, now: datetime) -> set[str]:
        """Prints the new alerts and unscheduled cases, and returns the cases concerned."""
        known = _alerts_and_unscheduled(old)
        new = {key: text for key, text in _alerts_and_unscheduled(plan).items() if key not in known}
        for text in new.values():
            self._headline(now, plan.facility, text, "bold yellow")
        return {case for _, case in new}

    def _improvement(self, old: Plan, plan: Plan, now: datetime) -> None:
        gains = minutes_gained(old, plan)
        if (total := sum(gains.values())) < _GAIN_WORTH_SAYING:
            return
        sooner = sum(1 for gain in gains.values() if gain > 0)
        later = sum(1 for gain in gains.values() if gain < 0)
        text = f"{_SEARCHES[plan.solver]} saves {total:.0f} min: {_count(sooner)} done sooner"
        self._headline(now, plan.facility, text + (f", {later} later" if later else ""), "")
        self._list(sorted(moves(plan), key=lambda move: move.minutes)[:1])

    def _headline(self, time: datetime, facility: str, text: str, style: str = "bold") -> None:
        # A search's plan is noticed a little late, but the printed times must never go back.
        self._last_printed_time = time = max(time, self._last_printed_time or time)
        label = (f"{facility.upper():8}", _COLOURS.get(facility, ""))
        self._print_hanging(Text.assemble((f"{time:%H:%M}  ", "dim"), label), Text(text, style))

    def _list(self, found: Sequence[StepMove]) -> None:
        for move in found[:_MAX_MOVES_SHOWN]:
            name = f"{move.step.case} {move.step.step}"
            self._print_hanging(
                Text(f"{_INDENT}{name:12} {move.times:13}  "), Text(move.why, "dim")
            )
        if (more := len(found) - _MAX_MOVES_SHOWN) > 0:
            self._say(f"{_INDENT}and {more} more", "dim")

    def _print_hanging(self, lead: Text, text: Text) -> None:
        """A long text wraps under its own start, so that the columns stay clear."""
        width = max(_MIN_COLUMN_WIDTH, self._console.width - len(lead))
        for line in text.wrap(self._console, width):
            line.rstrip()
            self._console.print(lead + line, soft_wrap=True)
            lead = Text(" " * len(lead))

    def _say(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=True)


def _count(patients: int) -> str:
    return "1 patient is" if patients == 1 else f"{patients} patients are"


def _alerts_and_unscheduled(plan: Plan) -> dict[tuple[str, str], str]:
    """By kind and case."""
    alerts = {
        (a.kind, a.case or ""): f"Alert {a.kind}{f' for {a.case}' if a.case else ''}: {a.detail}"
        for a in plan.alerts
    }
    return alerts | {
        (u.reason, u.case): f"{u.case} is unscheduled: {u.detail}" for u in plan.unscheduled
    }
