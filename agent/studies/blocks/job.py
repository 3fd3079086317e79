"""A generator in a process of its own, since HiGHS cannot be interrupted but a process can."""

import errno
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Generic, Self, TypeVar

from solvers.stop import Stop

T = TypeVar("T")
_PROGRAM = "from agent.studies.blocks.job import serve; serve()"
_POLL_SECONDS = 0.05
_ENDED = StopIteration()


class JobDied(Exception):
    """The job's process ended early, most likely because it ran out of memory."""


class Job(Generic[T]):
    """Runs a generator function in a child process, and relays what it yields.

    The process starts at once, and ends with the `with` block or with this process.
    """

    def __init__(self, function: Callable[..., Iterator[T]], *arguments: Any) -> None:
        self._results: SimpleQueue[T | Exception] = SimpleQueue()
        # -P keeps the working folder off the path, as it may hold another `agent` package.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the command, which then ends it.
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._relay = threading.Thread(
            target=self._relay_results, args=(function, arguments), daemon=True
        )
        self._relay.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._relay.join()
        self._process.communicate()

    def results(self, stop: Stop) -> Iterator[T]:
        """Until it ends, or `stop` is reached and nothing is waiting. Raises what it raises."""
        while True:
            try:
                result = self._results.get(timeout=_POLL_SECONDS)
            except Empty:
                if stop.reached():
                    return
                continue
            if isinstance(result, StopIteration):
                return
            if isinstance(result, Exception):
                raise result
            yield result

    def _relay_results(self, *task: object) -> None:
        to_child, to_parent = self._process.stdin, self._process.stdout
        assert to_child is not None and to_parent is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(task, to_child)
            to_child.flush()
            while True:
                self._results.put(pickle.load(to_parent))
        self._results.put(JobDied(f"the solver ended with code {self._process.wait()}"))


def serve() -> None:
    """The child process: reads a task from standard input, and writes back its results."""
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints now and then, unasked.
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()

    def send(result: object) -> None:
        with suppress(BrokenPipeError):
            pickle.dump(result, to_parent)
            to_parent.flush()

    try:
        for result in function(*arguments):
            send(result)
        send(_ENDED)
    except MemoryError:  # As if the system had ended it, so that the best so far is kept.
        os._exit(errno.ENOMEM)
    except Exception as error:
        send(error)
    os._exit(0)


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(1)
