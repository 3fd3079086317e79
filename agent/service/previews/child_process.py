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
from agent.service.previews.errors import Unanswerable, Unavailable
from agent.service.previews.messages import LENGTH, Question
from agent.service.previews.what_if import what_if
from schemas.previews import AddOn
from solvers.stop import Stop

log = logging.getLogger(__name__)


def answer(question: Question) -> bytes:
    state, wall = load(question.snapshot), question.wall
    clock = None if wall is None else lambda: wall
    live = Engine(state.facility, state, clock=clock, tiers=("tabu",))
    if isinstance(question.about, AddOn):
        slots = best_slots(live, question.about, question.token)
        return slots.model_dump_json(exclude_none=True).encode()
    stop = Stop.after(question.search_seconds) if question.search_seconds else None
    return what_if(live, question.about, stop, question.token).to_json().encode()


def _answer_or_error(question: Question) -> bytes | Exception:
    try:
        return answer(question)
    except Unanswerable as error:
        return error
    except Exception:
        log.exception("a preview failed")
        return Unavailable("Slotwise failed on this question; see its log")


def _serve(questions: BinaryIO, answers: BinaryIO) -> None:
    while header := questions.read(LENGTH.size):
        question = pickle.loads(questions.read(*LENGTH.unpack(header)))
        message = pickle.dumps(_answer_or_error(question))
        answers.write(LENGTH.pack(len(message)) + message)
        answers.flush()


def main(answers: BinaryIO) -> None:
    warm_up()
    with suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):  # The service was killed.
        _serve(sys.stdin.buffer, answers)
    os._exit(0)  # Nothing is left to save, and a last flush into a closed pipe would complain.
