"""`slotwise blocks`: share the MRI labs' week among patient groups."""

from pathlib import Path
from typing import Annotated

import typer

from agent.cli.errors import UserError
from agent.cli.output import print_data
from agent.studies.blocks import EXAMPLE

blocks = typer.Typer(help="Share the MRI labs' week among patient groups.", no_args_is_help=True)
_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _plot_path(path: Path | None) -> Path | None:
    """Checked before the search, so that its time is not lost."""
    if path is not None and path.suffix.lower() not in _PLOT_FORMATS:
        raise typer.BadParameter("its name must end in .png, .svg or .pdf")
    if path is not None and not path.parent.is_dir():
        raise typer.BadParameter(f"there is no folder {path.parent}")
    return path


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A week, as YAML or JSON; - is standard input.")
]
Seconds = Annotated[
    float,
    typer.Option(min=0, metavar="N", help="Search for at most this long."),
]
Gap = Annotated[
    float,
    typer.Option(
        min=0,
        max=100,
        metavar="PERCENT",
        help="Be content with a plan this close to the bound.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, not grids and tables.")]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_plot_path, help="Draw it as .png, .svg or .pdf."),
]


@blocks.command()
def example() -> None:
    """Print a commented, synthetic week to save and start from."""
    print_data(EXAMPLE.read_bytes().rstrip())


@blocks.command()
def generate(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="As m6_p16_q30_t2_s1: 6 labs, 16 groups, 30% demand, 2 slots an hour, seed 1.",
        ),
    ],
) -> None:
    """Print a synthetic week from the generator of Gullhav et al."""
    from agent.studies.blocks import generator

    try:
        week = generator.generate(generator.WeekParameters.named(name))
    except generator.BadInstanceName as error:
        raise UserError(str(error)) from None
    print_data(generator.as_yaml(week).rstrip())


@blocks.command()
def solve(
    file: File, seconds: Seconds = 600, gap: Gap = 0, as_json: Json = False, plot: Plot = None
) -> None:
    """Find the best block plan for a week. Ctrl-C gives the best so far."""
    from agent.cli.blocks_search import block_search

    with block_search(file, seconds, as_json) as search:
        search.solve(gap / 100, plot)


@blocks.command()
def pareto(
    file: File,
    points: Annotated[
        int, typer.Option(min=3, max=500, metavar="N", help="The most plans to look for.")
    ] = 9,
    seconds: Seconds = 120,
    gap: Gap = 0,
    as_json: Json = False,
    plot: Plot = None,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write each point's plan here, as JSON, text and picture."
        ),
    ] = None,
) -> None:
    """Find plans from the best for open time to the best for the groups."""
    from agent.cli.blocks_search import block_search

    with block_search(file, seconds, as_json) as search:
        search.pareto(points, gap / 100, plot, save)
