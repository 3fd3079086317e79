"""What a schedule comes to over the sampled futures."""

from collections.abc import Mapping

import numpy as np

from solvers.floor.kernels.records import FOREVER, Array
from solvers.floor.outlook import Prospects
from solvers.floor.uncertainty.draws import FUTURES, standard_error
from solvers.floor.uncertainty.futures import Futures

_DOUBT = 2.0
"""A search has tried many schedules, so its gain must exceed this many standard errors."""


def sure_gain(new: Futures, old: Futures) -> float:
    gains = _costs(old) - _costs(new)
    return float(gains.mean() - _DOUBT * standard_error(gains))


def _costs(futures: Futures) -> Array:
    """The floor will follow the plan or start steps as they can, whichever costs less."""
    return min((futures.play(as_planned=each).costs for each in (False, True)), key=np.mean)


def prospects(futures: Futures, waits_until: Mapping[tuple[str, str], int]) -> Prospects:
    encoding, data, rollout = futures.encoding, futures.data, futures.rollout
    visits, numbers = encoding.problem.visits, {}
    planned = futures.plan.chains["placed"][data.steps["chain"]] & ~data.steps["started"]
    for s, c in zip(
        np.flatnonzero(planned).tolist(), data.steps["case"][planned].tolist(), strict=True
    ):
        numbers[visits[c].id, visits[c].procedure.steps[s - encoding.first_steps[c]].id] = s
    for key, until in waits_until.items():
        rollout.steps["waits_until"][numbers[key]] = until
    following = futures.play(as_planned=True, recording=True).costs.mean()
    kept = rollout.starts.copy(), rollout.overtime.copy(), rollout.cases["missed"].copy()
    if futures.play(recording=True).costs.mean() < following:
        kept = rollout.starts, rollout.overtime, rollout.cases["missed"]
    starts = np.sort(kept[0].reshape(-1, FUTURES), axis=1).astype(float)
    counts = np.count_nonzero(starts < FOREVER, axis=1)
    windows = np.flatnonzero(planned & (data.steps["max_wait"] < FOREVER))
    overtime = kept[1].reshape(-1, FUTURES).mean(axis=1).tolist()
    return Prospects(
        {key: starts[s, : counts[s]] for key, s in numbers.items() if counts[s]},
        {
            visits[c].id: min(1.0, float(kept[2][c] / max(1, counts[s])))
            for s, c in zip(windows.tolist(), data.steps["case"][windows].tolist(), strict=True)
        },
        {name: p for name, p in zip(encoding.tables.resource_ids, overtime, strict=True) if p},
    )
