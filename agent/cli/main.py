"""The commands, and how each of them ends. They import what is heavy only when they run."""

import io
import logging
import sys
from typing import Annotated

import typer

from agent.cli.blocks import blocks
from agent.cli.bridge import bridge
from agent.cli.check import check
from agent.cli.demo import demo
from agent.cli.errors import UserError
from agent.cli.init import init
from agent.cli.interleave import interleave
from agent.cli.learn import learn, learned
from agent.cli.operations.dead_letters import dead_letters
from agent.cli.operations.history import history
from agent.cli.plan import plan
from agent.cli.replay import replay
from agent.cli.report import report
from agent.cli.run import run
from agent.cli.send import send
from agent.cli.simulate import simulate
from agent.cli.tail import tail
from streams.files.errors import FileMistakes

app = typer.Typer(
    name="slotwise",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (demo, init, check, plan, replay, simulate, interleave, run, send, tail, history):
    app.command()(command)
for command in (bridge, learn, learned, report):
    app.command()(command)
app.add_typer(blocks, name="blocks")
app.add_typer(dead_letters, name="dead-letters")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"slotwise {version('slotwise')}")
        raise typer.Exit


@app.callback()
def _start(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Keeps the plan of a CT, MRI, PET or proton department legal as its day unfolds."""
    is_service = context.invoked_subcommand in ("run", "bridge")
    layout = "%(asctime)s %(levelname)s %(name)s: %(message)s" if is_service else "%(message)s"
    logging.basicConfig(stream=sys.stderr, level=logging.WARNING, format=layout)
    for package in ("agent", "solvers", "streams"):
        logging.getLogger(package).setLevel(logging.INFO if is_service else logging.WARNING)


def main() -> None:
    """Typer itself ends quietly on Ctrl-C and on a broken pipe."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Ids may go beyond the locale.
    try:
        app(prog_name="slotwise")
    except FileMistakes as mistakes:
        sys.exit(str(mistakes))
    except UserError as error:
        sys.exit(f"slotwise: {error}")
