"""`slotwise demo`: watch a synthetic day being rescheduled."""

import math
from typing import Annotated

import typer

from agent.cli.errors import UserError


def demo(
    seed: Annotated[int, typer.Option(help="Which day to play.")] = 1,
    speed: Annotated[float, typer.Option(help="How many times faster than real time.")] = 360,
    fast: Annotated[bool, typer.Option("--fast", help="Play as fast as possible.")] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The service's port; 0 takes any free one.")
    ] = 0,
) -> None:
    """Play a synthetic day of CT, MRI, PET and proton therapy through the service."""
    if not speed > 0:
        raise UserError("--speed must be a number above 0")

    import asyncio

    from rich.console import Console

    from agent.demo.narration import Narrator
    from agent.demo.play import play
    from agent.service.errors import ServiceError

    try:
        asyncio.run(play(seed, math.inf if fast else speed, port, Narrator(Console())))
    except ServiceError as error:
        raise UserError(str(error)) from error
