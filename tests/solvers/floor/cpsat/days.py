"""Small synthetic days, told in minutes after 08:00."""

import random
from datetime import UTC, datetime
from itertools import count

from solvers.floor.cpsat.whole_day import solve_whole
from solvers.stop import Stop
from tests.support.cpsat_trials import Trial
from tests.support.engine import WatchedEngine

EIGHT = int(datetime(2026, 3, 2, 8, tzinfo=UTC).timestamp())


def at(minutes):
    return datetime.fromtimestamp(EIGHT + round(minutes * 60), UTC).isoformat()


def scan(minutes, on="ct", **more):
    return {"id": "scan", "minutes": {on: minutes}, **more}


class SmallDay:
    """A resource may be just its id, and a procedure just its steps. Flow is the only cost."""

    def __init__(self, resources, procedures, **settings):
        self.engine = WatchedEngine(
            {
                "id": "small",
                "timezone": "UTC",
                "resources": [{"id": r} if isinstance(r, str) else r for r in resources],
                "procedures": [
                    {"id": name} | (p if isinstance(p, dict) else {"steps": p})
                    for name, p in procedures.items()
                ],
                "objective": {"flow": 1},
                **settings,
            }
        )
        self.now, self._ids = 0, count()

    def tell(self, kind, **fields):
        event = {"id": f"e{next(self._ids)}", "type": kind, "facility": "small"}
        outcome = self.engine.send(event | {"time": at(self.now), **fields})
        assert outcome.status == "accepted", outcome

    def book(self, case, procedure=None, minutes=0, **fields):
        procedure = procedure or case
        self.tell("case.booked", case=case, procedure=procedure, appointment=at(minutes), **fields)

    def start(self, case, step, **fields):
        self.tell("step.started", case=case, step=step, **fields)

    def publish(self):
        self.engine.repair()

    def trial(self):
        return Trial(self.engine.state.copy())

    def best(self):
        """The proven optimum, found with no incumbent and passed by the checker."""
        trial = self.trial()
        solution = solve_whole(trial.problem, Stop())
        schedule = trial.solver.evaluate(solution.routes)
        assert solution.proven
        assert trial.violations(schedule) == []
        assert abs(solution.bound - schedule.score.objective) <= 3e-4 * solution.bound + 1e-6
        return schedule

    def improved(self):
        """The repair, and what the windows make of it."""
        trial = self.trial()
        schedule = trial.solver.cpsat(trial.repaired, Stop())
        assert trial.violations(schedule, trial.repaired) == []
        return trial.repaired, schedule


def starts(schedule, step="scan"):
    routes = schedule.routes.items()
    return {case: (r.steps[step].start - EIGHT) / 60 for case, r in routes if step in r.steps}


def busy_day(cases):
    """Three-step cases on three resources for every thirty, booked across nine hours."""
    rng, lines = random.Random(0), range(max(2, cases // 30))
    scanners = [{"id": f"ct{n}", "changeover": {"minutes": 3}} for n in lines]
    others = [f"{kind}{n}" for kind in ("prep", "report") for n in lines]

    def step(kind):
        return {"id": kind, "minutes": {f"{kind}{n}": rng.randint(8, 22) for n in lines}}

    procedures = {f"p{n}": [step("prep"), step("ct"), step("report")] for n in range(4)}
    day = SmallDay(scanners + others, procedures)
    for case in range(cases):
        day.book(f"c{case}", rng.choice(list(procedures)), 5 * rng.randint(0, min(108, cases)))
    return day
