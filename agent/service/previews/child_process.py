"""The preview process: answers questions from standard input until that closes."""

import logging
import os
import pickle
import sys
from contextlib import suppress
from importlib import import_module
from typing import BinaryIO

from agent.core.planning.engine import Engine, warm_up
from agent.core.state.snapshot import load
from agent.service.previews.best_slots import best_slots
from agent.service.previews.errors import InvalidPreview, PreviewUnavailable
from agent.service.previews.messages import LENGTH_PREFIX, PreviewRequest
from agent.service.previews.settling import Budget
from agent.service.previews.what_if import what_if
from schemas.plan import Tier
from schemas.previews import AddOn
from solvers.stop import Stop

log = logging.getLogger(__name__)

_WHAT_IF_LIMITS: dict[Tier, float] = {"tabu": 2, "cpsat": 2}
"""In seconds. Someone is waiting for the answer."""
_SLOT_LIMITS: dict[Tier, float] = {"tabu": 0.1, "cpsat": 0}
"""A plain booking and three options are each searched, and the answer is due in a second."""


def answer(request: PreviewRequest) -> bytes:
    state, wall = load(request.snapshot), request.wall
    clock = None if wall is None else lambda: wall
    live = Engine(state.facility, state, clock=clock)
    if isinstance(request.subject, AddOn):
        budget = _budget(request, _SLOT_LIMITS)
        slots = best_slots(live, request.subject, request.id_prefix, budget)
        return slots.model_dump_json(exclude_none=True).encode()
    if request.search_seconds["cpsat"]:
        import_module("solvers.floor.cpsat.lns")  # Or the first search spends its time on this.
    plan = what_if(live, request.subject, _budget(request, _WHAT_IF_LIMITS), request.id_prefix)
    searches = {"search_seconds": sum(request.search_seconds.values())}
    return plan.model_copy(update=searches).to_json().encode()


def _budget(request: PreviewRequest, limits: dict[Tier, float]) -> Budget:
    def stop(tier: Tier) -> Stop | None:
        seconds = min(request.search_seconds[tier], limits[tier])
        return Stop.after(seconds) if seconds else None

    return stop


def _answer_or_error(request: PreviewRequest) -> bytes | Exception:
    try:
        return answer(request)
    except (InvalidPreview, PreviewUnavailable) as error:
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
