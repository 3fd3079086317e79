"""Keeping the Kafka libraries from drowning the service's own log."""

import logging
import math
import time

from kafka.errors import Cancelled

_VERBOSE_LOGGERS = ("faust", "mode", "aiokafka", "kafka", "streams.kafka.faust_app")
_RETRYING_LOGGERS = (
    "aiokafka",
    "aiokafka.consumer.fetcher",
    "aiokafka.consumer.group_coordinator",
    "aiokafka.producer.sender",
)
_REPEAT_SECONDS = 30


class _NoRepeats(logging.Filter):
    """With a broker away, aiokafka logs some 200 errors a second from a handful of lines."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        line, now = (record.pathname, record.lineno), time.monotonic()
        if now - self._last.get(line, -math.inf) < _REPEAT_SECONDS:
            return False
        first, self._last[line] = line not in self._last, now
        # A new cluster says this while it sets up its groups. It matters only if it goes on.
        return not (first and "GroupCoordinatorNotAvailableError" in record.getMessage())


_NO_REPEATS = _NoRepeats()


def _is_not_about_a_slow_step(record: logging.LogRecord) -> bool:
    """Drops kafka-python's warning of any step over 0.1 s, such as SCRAM on a busy machine."""
    return "blocking the event loop" not in str(record.msg)


def _is_not_about_closing(record: logging.LogRecord) -> bool:
    """kafka-python refreshes metadata in the background, and calls it an error if `close` comes
    first. A request is `Cancelled` only when the client itself closes the connection.
    """
    return not any(isinstance(each, Cancelled) for each in record.args or ())


def quieten_libraries() -> None:
    """Raises the libraries' log level from INFO, unless someone has set it, and drops repeats."""
    for logger in map(logging.getLogger, _VERBOSE_LOGGERS):
        if logger.level == logging.NOTSET and logger.getEffectiveLevel() == logging.INFO:
            logger.setLevel(logging.WARNING)
    for logger in map(logging.getLogger, _RETRYING_LOGGERS):
        logger.addFilter(_NO_REPEATS)
    logging.getLogger("kafka.net.selector").addFilter(_is_not_about_a_slow_step)
    logging.getLogger("kafka.cluster").addFilter(_is_not_about_closing)
