"""How much one caller may ask, and how slowly. docs/security.md lists them all."""

from typing import NamedTuple


class RateLimit(NamedTuple):
    """A sustained rate and a burst size. `what` names the requests in the error message."""

    what: str
    per_second: float
    burst: int


EVENT_POSTS = RateLimit("posts of events", 5_000, 10_000)
PREVIEWS = RateLimit("previews", 100, 500)
OTHER_REQUESTS = RateLimit("requests", 2_000, 4_000)

MAX_BODY_BYTES = 16 * 2**20
MAX_PREVIEW_BYTES = 2 * 2**20
MAX_SIGN_IN_BYTES = 4096
MAX_HEADER_BYTES = 65_536
"""All of a host's cookies share one header, and a hospital's sign-in may set dozens of KiB."""
MAX_HEADERS = 128
MAX_URL_BYTES = 8190
MAX_STREAMS = 500
"""Each takes a file descriptor, of which a process often has 1,024."""

BODY_SECONDS = 60.0
IDLE_SECONDS = 75.0
"""The wait for a request's headers. Longer than the 60 s for which proxies reuse a connection."""
STALL_SECONDS = 30.0
