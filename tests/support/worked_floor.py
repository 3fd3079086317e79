"""A floor that works through CT scans of given lengths, one after the other."""

import math
import random
from datetime import UTC, datetime

from tests.support.folded_floor import FoldedFloor, at


def moment(instant):
    return datetime.fromtimestamp(instant, UTC).isoformat()


def varied(mean, count, seed=1, spread=0.25):
    rng = random.Random(seed)
    return [mean * math.exp(rng.gauss(-(spread**2) / 2, spread)) for _ in range(count)]


class WorkedFloor(FoldedFloor):
    def scans(self, lengths, resource="ct1", late=0, **facts):
        """`late` is in minutes, or None if arrivals go unreported."""
        for minutes in lengths:
            now = self.state.now or at("06:00")
            case, due = f"c{next(self._ids)}", now + 1800
            self.book(case, "ct", moment(due), moment(now), **facts)
            start = due + 60 * max(late or 0, 0)
            if late is not None:
                self.send("patient.arrived", moment(due + 60 * late), case=case)
            self.step("started", "scan", moment(start), case, resources=[resource])
            self.step("completed", "scan", moment(start + round(60 * minutes)), case)

    def estimate(self, resource="ct1"):
        return self.state.learned.lengths.estimate("ct", "scan", resource)

    def runs(self, procedure="ct", step="scan"):
        return self.state.learned.lengths.history(procedure, step).runs
