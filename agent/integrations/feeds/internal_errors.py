"""Reports a bug in a feed without quoting the message that triggered it."""

import logging
import traceback

from schemas.rejection import Rejection

log = logging.getLogger(__name__)


def internal_error(error: Exception) -> Rejection:
    """Logs where it happened. An exception's own text may quote a patient's name."""
    kind, frames = type(error).__name__, traceback.format_tb(error.__traceback__)
    log.error("a link failed with %s:\n%s", kind, "".join(frames).rstrip())
    return Rejection("internal_error", f"Slotwise failed with {kind}; see its log")
