"""`slotwise demo`: watch a synthetic day being rescheduled."""

import math
import os
import sys
from typing import Annotated

import typer

from agent.cli.errors import UserError

_WATCHED_SPEED, _UNWATCHED_SPEED = 20, 360


def demo(
    seed: Annotated[int, typer.Option(help="Which day to play.")] = 1,
    speed: Annotated[
        float | None,
        typer.Option(
            help="How many times faster than real time.",
            show_default=f"{_WATCHED_SPEED} in a terminal, else {_UNWATCHED_SPEED}",
        ),
    ] = None,
    fast: Annotated[bool, typer.Option("--fast", help="Play at full speed, and end.")] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The service's port; 0 takes any free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the floor board in a browser.")] = True,
) -> None:
    """Play a synthetic day of CT, MRI, PET and proton therapy on the floor board."""
    watched = not fast and sys.stdin.isatty() and sys.stdout.isatty() and not os.environ.get("CI")
    if speed is None:
        speed = _WATCHED_SPEED if watched else _UNWATCHED_SPEED
    if not speed > 0:
        raise UserError("--speed must be a number above 0")

    import asyncio

    from rich.console import Console

    from agent.demo.browser import open_in_browser
    from agent.demo.narration import Narrator
    from agent.demo.play import play
    from agent.service.errors import ServiceError

    speed, narrator = math.inf if fast else speed, Narrator(Console())
    show = open_in_browser if watched and browser else None
    try:
        asyncio.run(play(seed, speed, port, narrator, show=show, stay=watched))
    except ServiceError as error:
        raise UserError(str(error)) from error
