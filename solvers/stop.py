"""When a search ends. Tests count iterations; the service sets a deadline and may cancel."""

import math
import threading
import time
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass(frozen=True)
class Stop:
    """A stopping criterion: a deadline, a count of iterations or a cancellation, whichever is
    first.
    """

    deadline: float = math.inf
    """On `time.monotonic`."""
    iterations: int | None = None
    """Tabu iterations, or CP-SAT windows. With no deadline, the result is reproducible."""
    cancelled: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def after(cls, seconds: float) -> Self:
        return cls(deadline=time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.cancelled.is_set() else max(0.0, self.deadline - time.monotonic())

    def reached(self, iterations: int = 0) -> bool:
        spent = self.iterations is not None and iterations >= self.iterations
        return spent or self.seconds_left == 0

    def share(self, fraction: float) -> Self:
        """A stop for one stage, which is cancelled along with this one."""
        return replace(self, deadline=time.monotonic() + self.seconds_left * fraction)
