"""`slotwise blocks solve` and `pareto`: search, tell the progress, print, and write the files."""

import re
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import typer

from agent.cli.errors import UserError
from agent.cli.output import print_data, writing
from agent.studies.blocks import study, text
from agent.studies.blocks.job import Job, JobDied
from agent.studies.blocks.reasons import explained
from agent.studies.blocks.study import IllegalBlockPlan, InfeasibleWeek, WeekPlan
from agent.studies.blocks.tasks import find_ranges
from schemas.blocks import Week
from solvers.blocks.compiling import TooManyCandidates
from solvers.blocks.ranges import CostRanges
from solvers.stop import Stop
from streams.files.blocks import load_week
from streams.files.lines import source_name

_DEFAULT_PLOT = "slotwise-blocks-front.png"
_SAVED_POINT = re.compile(r"point-\d+\.(json|txt|png)")
_CONFLICT_SECONDS = 60
_SCORING_SECONDS = 120


class BlockSearchCommand:
    """One run of `blocks solve` or `blocks pareto`: its search, progress lines and output."""

    def __init__(self, name: str, week: Week, stop: Stop, as_json: bool) -> None:
        self._name, self._week, self._stop, self._as_json = name, week, stop, as_json
        self._began = time.monotonic()

    def solve(self, gap: float, plot: Path | None) -> None:
        found: dict[int, WeekPlan] = {}
        with Job(find_ranges, self._week) as scoring:
            with self._searching(found):
                for found[0] in study.plans(self._week, self._stop, gap):
                    self._progress(text.standing(found[0]))
            plan, ranges = found[0], self._ranges(scoring)
        if self._as_json:
            print_data(text.plan_json(plan, ranges).encode())
        else:
            print_data(text.report(self._week, plan, ranges))
        if plot is not None:
            from agent.studies.blocks.plots import save_week

            with writing(plot):
                save_week(self._week, plan, plot)
            _note(f"The picture is in {plot}")

    def pareto(self, points: int, gap: float, plot: Path | None, save: Path | None) -> None:
        if save is not None:
            with writing(save):
                save.mkdir(parents=True, exist_ok=True)
        found: dict[int, WeekPlan] = {}
        with Job(find_ranges, self._week) as scoring:
            with self._searching(found):
                for number, plan in study.front_plans(self._week, self._stop, gap, points):
                    if number not in found or found[number].costs != plan.costs:
                        costs = (
                            f"groups {plan.costs.of_groups:.2f}, open time {plan.costs.open:.2f}"
                        )
                        self._progress(f"search {number + 1} of {points}: {costs}")
                    found[number] = plan
            front, ranges = study.front_of(found), self._ranges(scoring)
        if self._as_json:
            print_data(text.front_json(front, ranges).encode())
        else:
            for number, plan in enumerate(front if save is None else (), 1):
                print_data(f"Point {number}\n\n{text.report(self._week, plan, ranges)}\n")
            print_data(text.front_table(front, ranges))
        if save is not None:
            self._save(save, front, ranges)
        if plot or save or not self._as_json:
            self._plot_front(front, plot or (save or Path()) / _DEFAULT_PLOT, is_asked=bool(plot))

    @contextmanager
    def _searching(self, found: dict[int, WeekPlan]) -> Iterator[None]:
        """On leaving, raises `UserError` with the reason unless `found` holds a plan."""
        labs, groups = len(self._week.labs), len(self._week.groups)
        size = f"{text.counted(labs, 'lab')}, {text.counted(groups, 'group')}"
        self._progress(f"{size}; Ctrl-C gives the best so far")
        try:
            yield
        except InfeasibleWeek:
            raise UserError(f"{self._name} has no plan. {self._conflict()}") from None
        except TooManyCandidates as error:
            raise UserError(f"{error}; raise slot_minutes, or allow fewer lengths") from None
        except IllegalBlockPlan as error:
            raise UserError(f"a plan failed its check, a fault in Slotwise: {error}") from None
        except JobDied as error:
            if not found:
                raise UserError(f"{error}; is there enough memory?") from None
            _note(f"This is the best so far: {error}.")
        if not found:
            advice = (
                "before Ctrl-C" if self._stop.cancelled.is_set() else "in time; raise --seconds"
            )
            raise UserError(f"no plan was found {advice}")

    def _conflict(self) -> str:
        self._progress("there is no plan; looking for the rules in conflict")
        conflict = study.conflict(self._week, self._new_stop(_CONFLICT_SECONDS))
        return explained(self._week, conflict) if conflict else "The cause was not found in time."

    def _ranges(self, scoring: Job[CostRanges]) -> CostRanges | None:
        if self._stop.cancelled.is_set():
            self._progress("stopped; scoring the best so far, which Ctrl-C skips")
        try:
            ranges = next(scoring.results(self._new_stop(_SCORING_SECONDS)), None)
        except JobDied:
            ranges = None
        if ranges is None:
            _note("The scores were not ready, and are left out.")
        return ranges

    def _new_stop(self, seconds: float) -> Stop:
        """A new time limit for the work after the search. Only another Ctrl-C ends it early."""
        self._stop.cancelled.clear()
        return replace(self._stop, deadline=time.monotonic() + seconds)

    def _save(self, folder: Path, front: Sequence[WeekPlan], ranges: CostRanges | None) -> None:
        from agent.studies.blocks.plots import save_week

        with writing(folder):
            # The last points of a longer front would pass for points of this one.
            for old in folder.iterdir():
                if _SAVED_POINT.fullmatch(old.name):
                    old.unlink()
            for number, plan in enumerate(front, 1):
                stem = folder / f"point-{number}"
                as_json, report = (
                    text.plan_json(plan, ranges),
                    text.report(self._week, plan, ranges),
                )
                stem.with_suffix(".json").write_text(f"{as_json}\n", encoding="utf-8")
                stem.with_suffix(".txt").write_text(f"{report}\n", encoding="utf-8")
                save_week(self._week, plan, stem.with_suffix(".png"))
        _note(f"The plans are in {folder}")

    def _plot_front(self, front: Sequence[WeekPlan], path: Path, is_asked: bool) -> None:
        from agent.studies.blocks.plots import save_front

        try:
            with writing(path):
                save_front(self._week, front, path)
        except UserError as error:
            if is_asked:
                raise
            _note(f"There is no plot: {error}")
        else:
            _note(f"The plot is in {path}")

    def _progress(self, message: str) -> None:
        _note(f"{time.monotonic() - self._began:6.1f} s  {message}")


@contextmanager
def block_search(file: Path, seconds: float, as_json: bool) -> Iterator[BlockSearchCommand]:
    """The time limit and the Ctrl-C handler start after the week is read: a pipe may be slow."""
    week = load_week(file)
    stop = Stop.after(seconds)
    previous_handler = signal.signal(signal.SIGINT, lambda *_: stop.cancelled.set())
    try:
        yield BlockSearchCommand(source_name(str(file)), week, stop, as_json)
    finally:
        signal.signal(signal.SIGINT, previous_handler)


def _note(words: str) -> None:
    typer.echo(words, err=True)
