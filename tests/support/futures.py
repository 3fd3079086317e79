"""Forecasts from hand-made futures, for a service that only repairs."""

from unittest.mock import patch

import numpy as np

from agent.core.planning.engine import Engine
from agent.core.planning.forecasts import with_forecasts
from schemas.plan import Idling
from solvers.floor.outlook import Prospects


def foreseeing(windows, overtime, idle):
    """Every step starts up to 14 minutes after its planned time. `idle` has the reasons by case."""
    publish, late = Engine._publish, np.linspace(0, 14 * 60, 48)

    def with_futures(engine, proposal):
        planned = [row for row in proposal.plan.steps if row.status == "planned"]
        starts = {(row.case, row.step): row.start.timestamp() + late for row in planned}
        plan = with_forecasts(engine.state, proposal.plan, Prospects(starts, windows, overtime))
        idling = tuple(
            Idling(case=row.case, step=row.step, until=row.start, why=idle[row.case])
            for row in planned
            if row.case in idle
        )
        return publish(engine, proposal._replace(plan=plan.model_copy(update={"idling": idling})))

    return patch.object(Engine, "_publish", with_futures)
