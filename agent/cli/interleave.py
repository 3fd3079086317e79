"""`slotwise interleave`: shorten an MRI exam by running scans in each other's dead time."""

import math
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from agent.cli.errors import UserError
from agent.cli.output import print_data, writing
from agent.examples.protocols import ExampleProtocol

if TYPE_CHECKING:
    from agent.studies.interleaving.study import InterleavingStudy, Sweep

_PLOT_FORMATS = (".png", ".svg", ".pdf")
_PANEL = "SAR limits"
_MAX_WIDTH = 160


def _print_example(example: ExampleProtocol | None) -> None:
    if example is not None:
        print_data(ExampleProtocol(example).file.read_bytes().rstrip())
        raise typer.Exit


def _plot_path(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PLOT_FORMATS:
        raise typer.BadParameter("its name must end in .png, .svg or .pdf")
    return path


def _a_number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("it must be a number")
    return value


def interleave(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A protocol, as YAML or JSON; see --example.")
    ],
    method: Annotated[
        Literal["search", "greedy", "exhaustive"],
        typer.Option(help="Our search, or one of the orderings of Ivanov, Pogromsky and Rooda."),
    ] = "search",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a drawing.")] = False,
    with_sweep: Annotated[
        bool,
        typer.Option("--sweep", help="Add the saving for other segment lengths and dead times."),
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=_plot_path, help="Draw it as .png, .svg or .pdf too."
        ),
    ] = None,
    example: Annotated[
        ExampleProtocol | None,
        typer.Option(
            callback=_print_example,
            is_eager=True,
            case_sensitive=False,
            help="Print a synthetic 3 T protocol to save and start from, and do nothing else.",
        ),
    ] = None,
    mode: Annotated[
        Literal["normal", "first_level"],
        typer.Option(help="The scanner's operating mode.", rich_help_panel=_PANEL),
    ] = "normal",
    limit: Annotated[
        float | None,
        typer.Option(
            metavar="W_PER_KG",
            min=0.001,
            max=10_000,
            callback=_a_number,
            help="The 6-minute limit for the protocol's region.",
            show_default="the mode's",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    short_term_factor: Annotated[
        float,
        typer.Option(
            min=1,
            max=100,
            callback=_a_number,
            help="How many times that limit is allowed over 10 seconds.",
            rich_help_panel=_PANEL,
        ),
    ] = 2,
) -> None:
    """Interleave the scans of an MRI protocol, and show the time saved.

    This is advice: it controls no scanner, and is no medical device.
    """
    from agent.studies.interleaving import text
    from agent.studies.interleaving.study import IllegalTimeline, study, sweep
    from schemas.facility import Sar
    from schemas.values import Region
    from solvers.interleave import TooManyScans
    from streams.files.protocol import load_protocol

    limits = dict.fromkeys(get_args(Region), limit) if limit else {}
    sar = Sar(mode=mode, limits=limits, short_term_factor=short_term_factor)
    protocol = load_protocol(file, sar)
    try:
        result = study(protocol, sar, method)
        swept = sweep(protocol, sar, method) if with_sweep else None
    except TooManyScans as error:
        raise UserError(f"{error}; leave out --method") from None
    except IllegalTimeline as error:
        raise UserError(f"the timeline failed its check, a fault in Slotwise: {error}") from None
    if as_json:
        print_data(text.as_json(result, swept).encode())
    else:
        parts = [text.drawing(result, min(shutil.get_terminal_size().columns, _MAX_WIDTH))]
        parts += [text.sweep_table(swept)] if swept else []
        print_data(text.fitted("\n\n".join(parts), sys.stdout.encoding))
    if plot is not None:
        _draw(result, swept, plot)


def _draw(result: "InterleavingStudy", swept: "Sweep | None", path: Path) -> None:
    from agent.studies.interleaving.plots import plot_study

    with writing(path):
        plot_study(result, swept).savefig(path, dpi=130)
    typer.echo(f"The plot is in {path}", err=True)
