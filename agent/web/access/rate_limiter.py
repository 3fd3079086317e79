"""A token bucket for each caller."""

import math
from collections import OrderedDict
from collections.abc import Hashable

from agent.web.access.limits import RateLimit
from agent.web.errors import HttpRefusal

_MAX_CALLERS = 10_000


class RateLimiter:
    """A token bucket for each caller and limit. The least recently used are dropped when full."""

    def __init__(self) -> None:
        self._levels: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, caller: Hashable, rate: RateLimit, now: float) -> None:
        """Raises `HttpRefusal` if the caller is over this rate. A refused request costs nothing."""
        level, then = self._levels.pop((caller, rate), (rate.burst, now))
        level = min(rate.burst, level + (now - then) * rate.per_second)
        self._levels[caller, rate] = (level - 1 if level >= 1 else level, now)
        if len(self._levels) > _MAX_CALLERS:
            self._levels.popitem(last=False)
        if level < 1:
            wait = math.ceil((1 - level) / rate.per_second)
            detail = f"at most {rate.per_second:,g} {rate.what} a second; try again in {wait} s"
            raise HttpRefusal(429, "too_many_requests", detail, {"Retry-After": str(wait)})
