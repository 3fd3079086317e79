"""Every target for uncertain days, each with its paired 95% interval and a verdict.

A row is printed as soon as its days are played, and rows that need the same days share them.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, NamedTuple

import typer

from agent.studies.simulation.confidence import estimate, paired
from agent.studies.simulation.policies import RULES, SearchEffort
from agent.studies.simulation.scenarios import BUILT_IN, Scenario, scenario
from agent.studies.simulation.study import LEARNING_DAYS, PolicyComparison, batched, in_order
from benchmarks import uncertain_days as days_of
from benchmarks.online import Days, Jobs, Seed, show
from benchmarks.online_ct import MAX_ABOVE_HINDSIGHT, hindsight
from harness.strict import StrictObserver

Values = Sequence[float | None]

_FIVE = ("ct-disrupted", "mri", "pet", "proton", "imaging")
_DAYS_TO_LEARN = 4
_FORECAST_FIGURES = ("forecast_error", "recent_waits_error", "forecast_coverage")


def _at_most(target: str, ours: Values, limits: Values, *, strictly: bool = False) -> None:
    """The verdict goes by the means, and says so if the interval does not decide."""
    if (gap := paired(ours, limits)) is None:
        print(f"  NO FIGURE  {target}")
        return
    holds = gap.mean < 0 if strictly else gap.mean <= 0
    doubt = "" if gap.is_clear_of_zero or gap.margin == 0 else ", within the noise"
    print(f"  {'met' if holds else 'MISSED':9}  {target}: {gap.text('+')} from the limit{doubt}")


def _against(target: str, ours: Values, theirs: Values, factor: float) -> None:
    gap, base = paired(ours, theirs), estimate(theirs)
    if gap and base and base.mean:
        margin = "" if gap.margin is None else f" ±{gap.margin / base.mean:.1%}"
        target += f" ({gap.mean / base.mean:+.1%}{margin})"
    _at_most(target, ours, [None if each is None else factor * each for each in theirs])


def _against_every_rule(study: PolicyComparison, metric: str, target: str, strictly: bool) -> None:
    for rule in RULES:
        ours, theirs = study.values("agent", metric), study.values(rule, metric)
        _at_most(f"{target} than {rule}", ours, theirs, strictly=strictly)


def _flow(name: str, study: PolicyComparison) -> None:
    show(study, ("flow", "worst_wait", "urgent_flow", "unserved"))
    flow = ("2% below", 0.98) if name.startswith("ct") else ("no worse than", 1)
    for metric, (target, factor) in {"flow": flow, "worst_wait": ("within 10% of", 1.1)}.items():
        ours, fifo = study.values("agent", metric), study.values("fifo", metric)
        _against(f"{metric} {target} fifo's", ours, fifo, factor)
    if study.mean("agent", "urgent_flow"):
        _against_every_rule(study, "urgent_flow", "urgent cases sooner", strictly=True)


def _failures(name: str, study: PolicyComparison) -> None:
    show(study, ("missed_windows", "minutes_past_windows", "unserved", "flow"))
    _against_every_rule(study, "missed_windows", "fewer missed windows", strictly=True)
    _against_every_rule(study, "unserved", "no more unserved", strictly=False)


def _once_learned(study: PolicyComparison) -> PolicyComparison:
    kept = [n for n in range(len(study.seeds)) if n % LEARNING_DAYS >= _DAYS_TO_LEARN]
    print(f"On the {len(kept)} days that follow at least {_DAYS_TO_LEARN} of learning:")
    scores = {arm: [days[n] for n in kept] for arm, days in study.scores.items()}
    return PolicyComparison([study.seeds[n] for n in kept], scores)


def _intervals(name: str, study: PolicyComparison, *, with_error: bool) -> None:
    study = _once_learned(study)
    show(study, (*_FORECAST_FIGURES, "waited_coverage", "after_forecast", "waiting"))
    error, baseline, coverage = (study.values("agent", metric) for metric in _FORECAST_FIGURES)
    if with_error:
        _against("error 20% below that of the last three waits", error, baseline, 0.8)
    _at_most("intervals hold at least 75%", [75] * len(coverage), coverage)
    _at_most("intervals hold at most 85%", coverage, [85] * len(coverage))


def _stability(name: str, study: PolicyComparison) -> None:
    show(study, ("revisions", "minutes_moved", "reassignments"))
    _at_most("at most one revision", study.values("agent", "revisions"), [1] * len(study.seeds))
    if by_seed := dict(enumerate(days_of.RELEASE_1_MINUTES_MOVED.get(name, ()), 1)):
        before = [by_seed.get(seed) for seed in study.seeds]
        moved = study.values("agent", "minutes_moved")
        ours = [each if was else None for each, was in zip(moved, before, strict=True)]
        _against("no more minutes moved than release 1", ours, before, 1)


def _fixed(name: str, study: PolicyComparison, searched: Sequence[float] = ()) -> None:
    show(study, ("flow", "unserved"))
    days = zip(searched, *(study.values(arm, "flow") for arm in study.scores), strict=True)
    best = [min(filter(None, day)) for day in days]
    target = f"within {MAX_ABOVE_HINDSIGHT:.0%} of hindsight's {fmean(best):.1f} min"
    _against(target, study.values("agent", "flow"), best, 1 + MAX_ABOVE_HINDSIGHT)


def _parts(name: str, study: PolicyComparison) -> None:
    show(study, ("flow", "worst_wait", "missed_windows", "minutes_moved"))


def _learning(name: str, study: PolicyComparison) -> None:
    learns = scenario(name).facility.learn_durations
    print(f"The agent has learn_durations {'on' if learns else 'off'}; other lengths flips it.")
    show(_once_learned(study), ("flow", "minutes_moved", "forecast_error", "forecast_coverage"))


def _with_failures(name: str) -> Scenario:
    return days_of.tight_pet() if name == "pet" else scenario(name)


class Work(NamedTuple):
    """A kind of row: its usual scenarios, who plays them, and how the result is judged."""

    scenarios: tuple[str, ...]
    department: Callable[[str], Scenario]
    arms: tuple[str, ...]
    report: Callable[..., None]


def _works(exams: Path | None) -> dict[str, Work]:
    def real(_: str) -> Scenario:
        if exams is None:
            raise typer.BadParameter("the row `real` needs --exams")
        return days_of.with_real_lengths(exams)

    everyone, alone, wrong = ("agent", *RULES), ("agent",), days_of.with_wrong_lengths
    return {
        "flow": Work(_FIVE, scenario, everyone, _flow),
        "stability": Work(_FIVE, scenario, alone, _stability),
        "failures": Work(("pet", "proton"), _with_failures, everyone, _failures),
        "forecasts": Work(
            ("ct-disrupted", "mri"), wrong, alone, partial(_intervals, with_error=True)
        ),
        "real": Work(("mri",), real, alone, partial(_intervals, with_error=False)),
        "fixed": Work(("ct",), scenario, everyone, _fixed),
        "parts": Work(
            ("ct-disrupted",), scenario, (*alone, "no dispatching", "no vetting"), _parts
        ),
        "learning": Work(("mri",), wrong, (*alone, "no carry-over", "other lengths"), _learning),
    }


class Row(NamedTuple):
    """One kind of work on one department."""

    kind: str
    name: str
    work: Work
    department: Scenario
    seeds: range


def _rows(works: dict[str, Work], wanted: Sequence[str], seed: int, days: int) -> Iterator[Row]:
    for text in wanted:
        what, _, own_days = text.partition(":")
        kind, _, name = what.partition("/")
        if (
            kind not in works
            or (name and name not in BUILT_IN)
            or not (own_days or "1").isdecimal()
        ):
            rows = ", ".join(works)
            raise typer.BadParameter(f"{text!r} is not ROW[/SCENARIO][:DAYS]; the rows are {rows}")
        work, seeds = works[kind], range(seed, seed + max(1, int(own_days or days)))
        for each in (name,) if name else work.scenarios:
            yield Row(kind, each, work, work.department(each), seeds)


def _tasks(
    row: Row, effort: SearchEffort, hindsight_seconds: float
) -> dict[tuple[str, str, Sequence[int]], Callable[[], Any]]:
    """By department, arm and days. Each spell of learning has its own errors in the listing."""
    tasks: dict[tuple[str, str, Sequence[int]], Callable[[], Any]] = {}
    for seeds in batched(row.seeds, LEARNING_DAYS):
        department = row.department.with_uncertainty(wrong_lengths_seed=seeds[0])
        for name in row.work.arms:
            play = days_of.arm(department, name, effort).play_days
            tasks[department.name, name, seeds] = partial(play, seeds)
        if row.kind == "fixed":
            search = partial(_hindsight, department, seeds, hindsight_seconds)
            tasks[department.name, "hindsight", seeds] = search
    return tasks


def _hindsight(department: Scenario, seeds: Sequence[int], seconds: float) -> list[float]:
    return [hindsight(department, seed, seconds) for seed in seeds]


def main(
    days: Days = 10,
    seed: Seed = 1,
    jobs: Jobs = 2,
    only: Annotated[
        list[str] | None, typer.Option(help="ROW[/SCENARIO][:DAYS]. Give it as often as you like.")
    ] = None,
    budget_ms: Annotated[float, typer.Option(min=0, help="Search for each event.")] = 25,
    iterations: Annotated[int | None, typer.Option(min=0, help="In place of the time.")] = None,
    exams: Annotated[Path | None, typer.Option(help="A CSV of `protocol` and `minutes`.")] = None,
    hindsight_seconds: Annotated[float, typer.Option(min=0.01, help="For each day.")] = 5,
) -> None:
    works, began = _works(exams), time.monotonic()
    effort = SearchEffort(budget_ms, iterations, observer=StrictObserver())
    wanted = only or [kind for kind in works if exams or kind != "real"]
    rows = [
        (row, _tasks(row, effort, hindsight_seconds)) for row in _rows(works, wanted, seed, days)
    ]
    tasks = {key: task for _, own in rows for key, task in own.items()}
    results, played = zip(tasks, in_order(list(tasks.values()), jobs), strict=True), {}
    print(f"Synthetic days from seed {seed}, {effort.text} an event. ± is the 95% interval.")
    if not (only or exams):
        print("The row `real` is left out: it needs --exams.")
    for row, own in rows:
        by_arm: dict[str, list[Any]] = {}
        for key in own:
            while key not in played:
                done, result = next(results)
                played[done] = result
            by_arm.setdefault(key[1], []).extend(played[key])
        searched = [by_arm.pop("hindsight")] if "hindsight" in by_arm else []
        print(f"\n{row.kind}/{row.name}: {len(row.seeds)} days of {row.department.name}")
        row.work.report(row.name, PolicyComparison(row.seeds, by_arm), *searched)
        print(f"  after {time.monotonic() - began:.0f} s", flush=True)


if __name__ == "__main__":
    typer.run(main)
