"""`slotwise plan`: take in a whole file, and plan once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agent.cli.bookings import FileArgument, FileOptions
from agent.cli.errors import UserError
from agent.cli.exports import ExportOptions
from agent.cli.option_groups import with_groups
from agent.cli.output import print_data

if TYPE_CHECKING:
    from agent.core.state.model import FloorState
    from schemas.plan import Plan

_DAY_SECONDS = 86_400
_PLAN_SECONDS, _TRADE_OFF_SECONDS = 2, 10
_PANEL = "Trade-offs and tracer orders"


@with_groups
def plan(
    facility: Annotated[Path, typer.Argument(metavar="FACILITY", help="The facility file.")],
    file: FileArgument,
    reading: FileOptions,
    exports: ExportOptions,
    seconds: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=_DAY_SECONDS,
            help="How long to search; 0 only repairs.",
            show_default=f"{_PLAN_SECONDS}, or {_TRADE_OFF_SECONDS} with --pareto or --order",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    pareto: Annotated[
        str | None,
        typer.Option(
            metavar="TERM,TERM",
            help="Find the plans that trade these terms best: two or more of flow, lateness, "
            "waiting, idle, overtime, makespan, tracer, risk and long_wait.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    points: Annotated[
        int | None,
        typer.Option(
            min=2, help="The most points to show.", show_default="12", rich_help_panel=_PANEL
        ),
    ] = None,
    point: Annotated[
        str | None,
        typer.Option(
            metavar="WHICH",
            help="Print one plan: a point's number, the term that it is best in, or balanced. "
            "With --order alone: least or balanced.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write every plan there.", rich_help_panel=_PANEL),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where to draw the front, as .png, .svg or .pdf.",
            show_default="slotwise-front.png, unless --json",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    order: Annotated[
        bool,
        typer.Option(
            "--order", help="Say how much tracer must be ordered.", rich_help_panel=_PANEL
        ),
    ] = False,
    arrives_at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME",
            help="When the order arrives: 07:45, or fdg=07:45 for one tracer.",
            show_default="when its first patient is due",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    calibrated_at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME",
            help="The time at which its activity is stated, likewise.",
            show_default="its arrival",
            rich_help_panel=_PANEL,
        ),
    ] = None,
) -> None:
    """Take in all the events or bookings of a file, and plan once."""
    from agent.cli.offline import OfflineRun
    from agent.cli.plan_table import plan_table
    from agent.cli.tradeoff_options import TradeOffOptions
    from agent.core.planning.engine import warm_up

    options = TradeOffOptions(pareto, points, point, save, plot, order, arrives_at, calibrated_at)
    request = options.request()
    exports.check(
        inputs=(facility, Path(file)),
        has_one_plan=request is None or point is not None,
        prints_more=as_json or request is not None,
    )
    run = OfflineRun(facility, file, reading.hints)
    run.take_all()
    warm_up()
    if request is not None:
        from agent.cli.tradeoffs import answer

        budget = _TRADE_OFF_SECONDS if seconds is None else seconds
        if chosen := answer(request, run.state, budget, as_json):
            exports.write(chosen, run.state)
        return
    result = run.replan(_PLAN_SECONDS if seconds is None else seconds)
    if result is None:
        raise UserError("no legal plan was found; see the log above")
    if not exports.prints_csv:
        print_data(result.to_json().encode() if as_json else plan_table(result))
    _explain_gaps(result, run.state)
    exports.write(result, run.state)


def _explain_gaps(result: "Plan", state: "FloorState") -> None:
    from agent.integrations.bookings.horizon import beyond_horizon

    if later := beyond_horizon(state, state.cases.values()):
        typer.echo(f"{later}. Raise horizon_hours in the facility file to plan further.", err=True)
    if not state.batches and any(each.reason == "no_tracer" for each in result.unscheduled):
        advice = "Add --order --point balanced to plan with the tracer that the day needs."
        typer.echo(f"The file tells of no tracer delivery. {advice}", err=True)
