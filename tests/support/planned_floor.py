"""A short way to drive an engine through a day, and to read its plans."""

from itertools import count

from solvers.stop import Stop
from tests.support.engine import WatchedEngine
from tests.support.folded_floor import config, stamp

_TIMES = {"appointment", "expected", "expected_end", "start", "from", "until"}
_TIMES |= {"calibrated_at", "arrives_at", "expires_at"}


def department(resources, steps, holds=(), **settings):
    """A facility with one procedure, `exam`."""
    return {
        "id": "north",
        "timezone": "Europe/Brussels",
        "resources": [{"id": r} if isinstance(r, str) else r for r in resources],
        "procedures": [{"id": "exam", "steps": steps, "holds": holds}],
        **settings,
    }


def one_scanner(**settings):
    return department(["ct1"], [{"id": "scan", "minutes": {"ct1": 10}}], **settings)


def two_scanners(**settings):
    steps = [{"id": "scan", "minutes": {"ct1": 10, "ct2": 15}}]
    return department(["ct1", "ct2"], steps, **settings)


class PlannedFloor:
    def __init__(self, facility=None, now="07:00", tiers=("tabu", "cpsat"), **settings):
        self.engine = WatchedEngine((facility or config()) | settings, tiers=tiers)
        self.now, self._ids = now, count()

    def event(self, kind, **fields):
        fields = {k: stamp(v) if k in _TIMES else v for k, v in fields.items()}
        header = {"id": f"e{next(self._ids)}", "type": kind, "facility": "north"}
        return header | {"time": stamp(self.now)} | fields

    def take(self, kind, now=None, **fields):
        self.now = now or self.now
        outcome = self.engine.send(self.event(kind, **fields))
        assert outcome.status == "accepted", outcome

    def send(self, kind, now=None, **fields):
        self.take(kind, now, **fields)
        self.engine.repair()
        assert not self.engine.witness.troubles
        return self.plan

    def book(self, case, appointment, procedure="exam", **fields):
        fields |= {"case": case, "procedure": procedure, "appointment": appointment}
        return self.send("case.booked", **fields)

    def deliver(self, mbq, at="08:00", batch="F1"):
        return self.send("tracer.delivered", tracer="fdg", batch=batch, mbq=mbq, calibrated_at=at)

    def search(self, iterations=5000):
        self.engine.improve(Stop(iterations=iterations))
        assert not self.engine.witness.troubles
        return self.plan

    @property
    def plan(self):
        return self.engine.plan

    def row(self, case, step="scan"):
        return next(row for row in self.plan.steps if (row.case, row.step) == (case, step))

    def at(self, case, step="scan"):
        """Like `08:00-08:10 ct1`."""
        row = self.row(case, step)
        return f"{row.start:%H:%M}-{row.end:%H:%M} {' '.join(row.resources)}".strip()

    def why(self, case):
        return next(change.why for change in self.plan.changes if change.case == case)

    def out(self):
        return {row.case: row.reason for row in self.plan.unscheduled}

    def alerts(self):
        return [(alert.kind, alert.case) for alert in self.plan.alerts]
