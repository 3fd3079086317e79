"""`slotwise plan --pareto` and `--order`: search, print, and write the files."""

import re
from collections.abc import Mapping
from pathlib import Path

import typer

from agent.cli.errors import UserError
from agent.cli.output import print_data, writing
from agent.cli.tradeoff_options import TradeOffRequest, as_bad_parameter
from agent.cli.tradeoff_tables import front_table, needs_table, supplied_table
from agent.core.state.model import FloorState
from agent.studies.tradeoffs.delivery import Delivery, deliveries
from agent.studies.tradeoffs.orders import PlanWithOrders, lacking_tracers
from agent.studies.tradeoffs.points import NoLegalPlan, TradeoffDay
from agent.studies.tradeoffs.probes import is_small
from agent.studies.tradeoffs.reports import front_json, needs_json
from agent.studies.tradeoffs.study import ParetoFront, front_of, needs_of
from agent.studies.tradeoffs.terms import require_meaning
from schemas.plan import Plan
from solvers.stop import Stop

_DEFAULT_PLOT = "slotwise-front.png"
_SAVED_POINT = re.compile(r"point-\d+\.(json|txt)")


def answer(
    request: TradeOffRequest, state: FloorState, seconds: float, as_json: bool
) -> Plan | None:
    """The plan that --point chose, if any."""
    day = TradeoffDay(state)
    with as_bad_parameter("--pareto"):
        require_meaning(request.terms, state.facility)
    due = _deliveries(request, day) if request.order else None
    if request.save is not None:
        with writing(request.save):
            request.save.mkdir(parents=True, exist_ok=True)
    _warn_of_later_cases(day)
    if seconds and is_small(day.problem):
        import solvers.floor.cpsat.lns  # noqa: F401  Loading it must not use up the search.
    try:
        if request.terms:
            front = front_of(day, request.terms, Stop.after(seconds), request.max_points, due)
            return _show_front(request, front, day, as_json)
        return _show_needs(request, day, due or {}, Stop.after(seconds), as_json)
    except NoLegalPlan:
        raise UserError("no legal plan was found; see the log above") from None


def _show_front(
    request: TradeOffRequest, front: ParetoFront, day: TradeoffDay, as_json: bool
) -> Plan | None:
    index = None if request.point is None else _point_index(front, request.point)
    if index is not None and index < len(front.points):
        _print_plan(front.points[index], as_json)
    else:
        print_data(front_json(front).encode() if as_json else front_table(front, request.order))
    if not request.order and (short := lacking_tracers(day, front.points[0].point, "no_tracer")):
        _note(f"The day is short of {', '.join(sorted(short))}; --order plans it with more.")
    if request.save is not None:
        plans = {f"point-{n}": each for n, each in enumerate(front.points, 1)}
        _save(request.save, plans, "front", front_json(front))
    if request.plot is not None or not as_json:
        _plot(front, request.plot or (request.save or Path()) / _DEFAULT_PLOT, request)
    if index is not None and index >= len(front.points):
        raise UserError(f"there is no point {index + 1}: the last is {len(front.points)}")
    return None if index is None else front.points[index].point.plan


def _show_needs(
    request: TradeOffRequest,
    day: TradeoffDay,
    due: Mapping[str, Delivery],
    stop: Stop,
    as_json: bool,
) -> Plan | None:
    needs = needs_of(day, due, stop)
    chosen: PlanWithOrders | None = (
        None if request.point is None else needs._asdict()[request.point]
    )
    if chosen is not None:
        _print_plan(chosen, as_json)
    else:
        print_data(needs_json(needs).encode() if as_json else needs_table(needs))
    if request.save is not None:
        _save(request.save, needs._asdict(), "order", needs_json(needs))
    return None if chosen is None else chosen.point.plan


def _deliveries(request: TradeOffRequest, day: TradeoffDay) -> Mapping[str, Delivery]:
    with as_bad_parameter("--order"):
        if not day.state.facility.tracers:
            raise ValueError("the facility has no tracers")
        return deliveries(day.problem, request.arrivals, request.calibrations)


def _warn_of_later_cases(day: TradeoffDay) -> None:
    facility = day.state.facility
    horizon = day.state.now + facility.horizon_hours * 3600
    booked = (case for case in day.state.cases.values() if case.status == "booked")
    if later := sum(case.appointment > horizon and not case.runs for case in booked):
        _note(
            f"Not counted: {later} of the booked cases, over {facility.horizon_hours:g} hours "
            "away. Raise horizon_hours, or add a later clock.tick."
        )


def _point_index(front: ParetoFront, which: str) -> int:
    if which.isdecimal():
        return int(which) - 1
    return front.balanced if which == "balanced" else front.best_in(which)


def _print_plan(supplied: PlanWithOrders, as_json: bool) -> None:
    print_data(supplied.point.plan.to_json().encode() if as_json else supplied_table(supplied))


def _save(folder: Path, plans: Mapping[str, PlanWithOrders], name: str, summary: str) -> None:
    files = {f"{name}.json": summary}
    for stem, each in plans.items():
        files |= {f"{stem}.json": each.point.plan.to_json(), f"{stem}.txt": supplied_table(each)}
    with writing(folder):
        for file, text in files.items():
            (folder / file).write_text(f"{text}\n", encoding="utf-8")
        # The last points of a longer front would pass for points of this one.
        for old in folder.iterdir() if name == "front" else ():
            if _SAVED_POINT.fullmatch(old.name) and old.name not in files:
                old.unlink()
    _note(f"The plans are in {folder}")


def _plot(front: ParetoFront, path: Path, request: TradeOffRequest) -> None:
    from agent.studies.tradeoffs.plots import plot_front

    try:
        with writing(path):
            plot_front(front).savefig(path, dpi=130)
    except UserError as error:
        if request.plot is not None:
            raise
        _note(f"There is no plot: {error}")
    else:
        _note(f"The plot is in {path}")


def _note(text: str) -> None:
    typer.echo(text, err=True)
