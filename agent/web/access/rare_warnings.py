"""Warnings that a caller can provoke, and so must not be able to flood the log with."""

import logging
import math
import time

_SECONDS_BETWEEN = 10


class RareWarnings:
    """Logs each kind of warning at most once in ten seconds."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._warned_at: dict[str, float] = {}

    def warn(self, message: str, *values: object) -> None:
        """`message` is the kind, so what comes from a request belongs in `values`."""
        if (now := time.monotonic()) > self._warned_at.get(message, -math.inf) + _SECONDS_BETWEEN:
            self._warned_at[message] = now
            self._log.warning(message, *values)
