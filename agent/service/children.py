"""Starts a process for work that, on a thread, would fight the repair for the GIL."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress

# The child lowers its priority first, since its imports are its heaviest work. Whatever a library
# prints is redirected to the log, so that it cannot corrupt the answers on standard output.
_PROGRAM = """
import os
os.nice({niceness})
answers = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
from {module} import main
main(answers)
"""


async def start_child(module: str, niceness: int) -> Process:
    """The module's `main(answers)` reads standard input, and writes to that file."""
    # -P leaves the working directory off the path: it may hold another `agent` package.
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-c", _PROGRAM.format(module=module, niceness=niceness)),
        stdin=PIPE,
        stdout=PIPE,
        # Ctrl-C is for the service, which then ends it. A session of its own would do that too,
        # but Linux may share the processor out by session, whatever the niceness.
        process_group=0,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )


async def stop_child(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
    await process.communicate()
