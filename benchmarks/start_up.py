"""How soon `replay` and `plan` have answered a first event, once the kernels are compiled."""

import subprocess
import sys
import time
from statistics import median

import typer

from agent.core.planning.engine import warm_up
from agent.examples import Example
from benchmarks.offline import verdict

_COMMANDS = {"replay": ["replay"], "plan": ["plan", "--seconds", "0"]}


def _seconds(arguments: list[str]) -> float:
    event = Example.CT.day_file.read_bytes().splitlines()[0]
    command = [sys.executable, "-m", "agent", *arguments, str(Example.CT.facility_file), "-"]
    began = time.perf_counter()
    subprocess.run(command, input=event, check=True, capture_output=True)
    return time.perf_counter() - began


def main(runs: int = 5) -> None:
    warm_up()
    for name, arguments in _COMMANDS.items():
        times = [_seconds(arguments) for _ in range(runs)]
        print(
            f"{name}: median {median(times):.2f} s, worst {max(times):.2f}:",
            verdict(max(times) <= 3),
        )


if __name__ == "__main__":
    typer.run(main)
