"""Telling the day as it goes: what happened, what moved, and why."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from statistics import median

from rich.console import Console
from rich.text import Text

from agent.demo.headlines import Headlines
from agent.demo.summary import Tally, summary_table
from schemas.events import Event
from schemas.plan import Change, Plan

_COLOURS = {"ct": "cyan", "mri": "magenta", "pet": "green", "proton": "blue"}
_INDENT = " " * 17
_MOST_MOVES_SHOWN = 3
_MINUTES_WORTH_SAYING = 3


class Narrator:
    """Knows only events and plans, so any floor can stand behind it."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._headlines = Headlines()
        self._tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self._answer_seconds: list[float] = []
        self._unanswered: set[str] = set()
        """Facilities with a headline whose plan has not been seen yet."""

    def begin(self, url: str, seed: int) -> None:
        self._print(Text(f"A synthetic day in four departments (seed {seed})", "bold"))
        self._print(Text(f"While it plays, see {url}/v1/facilities/pet/plan and {url}/metrics"))
        self._print(Text("Only surprises are shown, with the largest moves that they cause.\n"))

    def happened(self, events: Sequence[Event], answer_seconds: float) -> None:
        self._answer_seconds.append(answer_seconds)
        for event in events:
            self._tallies[event.facility].count(event)
            if headline := self._headlines.of(event):
                self._headline(event.time, event.facility, headline)
                self._unanswered.add(event.facility)

    def planned(self, plan: Plan, now: datetime) -> None:
        tally, told = self._tallies[plan.facility], plan.facility in self._unanswered
        self._unanswered.discard(plan.facility)
        old = tally.plan
        if old is not None and old.version == plan.version:
            return
        tally.plan = plan
        if old is None or not old.steps:
            self._opening(plan, now)
            return
        troubles = [text for key, text in _troubles(plan).items() if key not in _troubles(old)]
        for trouble in troubles:
            self._headline(now, plan.facility, trouble, "bold yellow")
        moves = _moves(plan)
        if plan.solver != "repair" and moves and not (told or troubles):
            name = "Tabu search" if plan.solver == "tabu" else "CP-SAT"
            self._headline(now, plan.facility, f"{name} finds a better plan", "")
            self._list(moves, plan, most=1)
        elif told or troubles:
            self._list(moves, plan, _MOST_MOVES_SHOWN)

    def end(self) -> None:
        self._print(Text("\nThe day is over.\n", "bold"))
        self._console.print(summary_table(self._tallies))
        typical, worst = median(self._answer_seconds) * 1000, max(self._answer_seconds) * 1000
        self._print(
            Text(
                f"\nFrom sending events to a checked and stored plan: {typical:.0f} ms at the "
                f"median, {worst:.0f} ms at worst.\nNext, try a department of your own: "
                "slotwise init ct|mri|pet|proton"
            )
        )

    def _opening(self, plan: Plan, now: datetime) -> None:
        if plan.steps:
            cases, end = len({s.case for s in plan.steps}), max(s.end for s in plan.steps)
            self._headline(now, plan.facility, f"{cases} patients are planned, until {end:%H:%M}")

    def _headline(self, time: datetime, facility: str, text: str, style: str = "bold") -> None:
        label = (f"{facility.upper():8}", _COLOURS.get(facility, ""))
        self._print(Text.assemble((f"{time:%H:%M}  ", "dim"), label, (text, style)))

    def _list(self, moves: Sequence[Change], plan: Plan, most: int) -> None:
        steps = {(step.case, step.step): step for step in plan.steps}
        for move in moves[:most]:
            step = steps[move.case, move.step or ""]
            shift = f"{move.minutes:+.0f} min" if round(move.minutes or 0) else ""
            place = f"{step.start:%H:%M} {'+'.join(step.resources)}"
            line = f"{_INDENT}{f'{step.case} {step.step}':13}{shift:>8}  {place:22} "
            self._print(Text.assemble(line, (move.why, "dim")))
        if (more := len(moves) - most) > 0:
            self._print(Text(f"{_INDENT}and {more} more", "dim"))

    def _print(self, text: Text) -> None:
        self._console.print(text, soft_wrap=True)


def _moves(plan: Plan) -> list[Change]:
    """The first step of each case that moves. Newcomers lead, then the largest moves."""
    planned = {(step.case, step.step) for step in plan.steps if step.status == "planned"}
    first: dict[str, Change] = {}
    for change in plan.changes:
        small = change.kind == "moved" and abs(change.minutes or 0) < _MINUTES_WORTH_SAYING
        if not small and (change.case, change.step) in planned:
            first.setdefault(change.case, change)
    return sorted(first.values(), key=lambda c: (c.kind != "added", -abs(c.minutes or 0)))


def _troubles(plan: Plan) -> dict[tuple[str, str | None], str]:
    alerts = {(a.kind, a.case): f"Alert {a.kind}: {a.detail}" for a in plan.alerts}
    return alerts | {
        (u.reason, u.case): f"{u.case} is unscheduled: {u.detail}" for u in plan.unscheduled
    }
