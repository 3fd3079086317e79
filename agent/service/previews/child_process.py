"""The preview process: answers questions from standard input until that closes."""

import logging
import os
import pickle
import sys
from contextlib import suppress
from typing import BinaryIO

from agent.core.planning.engine import Engine, warm_up
from agent.core.state.snapshot import load
from agent.service.previews.best_slots import best_slots
from agent.service.previews.errors import InvalidPreview, PreviewUnavailable
from agent.service.previews.messages import LENGTH_PREFIX, PreviewRequest
from agent.service.previews.what_if import what_if
from schemas.previews import AddOn
from solvers.stop import Stop

log = logging.getLogger(__name__)


def answer(request: PreviewRequest) -> bytes:
    state, wall = load(request.snapshot), request.wall
    clock = None if wall is None else lambda: wall
    live = Engine(state.facility, state, clock=clock, tiers=("tabu",))
    if isinstance(request.subject, AddOn):
        slots = best_slots(live, request.subject, request.id_prefix)
        return slots.model_dump_json(exclude_none=True).encode()
    stop = Stop.after(request.search_seconds) if request.search_seconds else None
    return what_if(live, request.subject, stop, request.id_prefix).to_json().encode()


def _answer_or_error(request: PreviewRequest) -> bytes | Exception:
    try:
        return answer(request)
    except InvalidPreview as error:
        return error
    except Exception:
        log.exception("a preview failed")
        return PreviewUnavailable("Slotwise failed on this question; see its log")


def _serve(requests: BinaryIO, answers: BinaryIO) -> None:
    while header := requests.read(LENGTH_PREFIX.size):
        request = pickle.loads(requests.read(*LENGTH_PREFIX.unpack(header)))
        message = pickle.dumps(_answer_or_error(request))
        answers.write(LENGTH_PREFIX.pack(len(message)) + message)
        answers.flush()


def main(answers: BinaryIO) -> None:
    warm_up()
    with suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):  # The service was killed.
        _serve(sys.stdin.buffer, answers)
    os._exit(0)  # Nothing is left to save, and a last flush into a closed pipe would complain.
