"""An engine that fails the test when a tier fails or the checker refuses a plan."""

import json

import pytest

from agent.core.checker import totals
from agent.core.planning.engine import Engine
from agent.core.planning.observer import Observer
from schemas.facility import Facility


class Witness(Observer):
    def __init__(self):
        self.troubles, self.wins = [], []

    def won(self, tier):
        self.wins.append(tier)

    def failed(self, tier):
        self.troubles.append((tier, "failed"))

    def refused(self, tier, rule):
        self.troubles.append((tier, rule))

    def rejection(self, reason):
        if reason == "internal_error":
            self.troubles.append(("fold", reason))


class WatchedEngine(Engine):
    def __init__(self, facility, snapshot=None, **options):
        self.witness = Witness()
        facility = facility if isinstance(facility, Facility) else Facility.model_validate(facility)
        self.file = facility
        super().__init__(facility, snapshot, observer=self.witness, **options)

    def send(self, event):
        return self.take(json.dumps(event), "test")

    def improve(self, stop):
        """Run the next tier, as the service does."""
        search = self.search()
        return search and self.adopt(search, search.run(stop))


def assert_figures_are_true(state, plan):
    if plan is not None:
        assert plan.kpis == pytest.approx(totals(state, plan), rel=1e-6, abs=0.01)
        assert all(change.why for change in plan.changes)
