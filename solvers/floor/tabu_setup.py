"""Setting up a tabu search: a floor of its own, and what it may and may not move."""

import numpy as np

from solvers.floor.encoding import Encoding, copy_draft, copy_table
from solvers.floor.kernels.records import DROPPED, FOREVER, MILLION, NONE, Draft, Floor, Table
from solvers.floor.kernels.rng import seeded
from solvers.floor.kernels.tabu import records
from solvers.floor.kernels.tabu.records import Search
from solvers.floor.kernels.tabu.search import lay_fixed_blocks, return_to_best
from solvers.floor.reading import harm_and_out
from solvers.floor.restraints import frozen_steps

_PROMPTNESS = 50


def new_search(encoding: Encoding, incumbent: Draft, seed: int) -> Search:
    floor = _restrained_floor(encoding, incumbent)
    nodes = _nodes(floor)
    order = incumbent.order[~nodes["fixed"][incumbent.order]]
    start = incumbent._replace(order=_roughly_by_start(floor, incumbent, order))
    current, trial, best = (copy_draft(start) for _ in range(3))
    current.blocks["skip"] = trial.blocks["skip"] = False
    search = Search(
        floor=floor,
        current=current,
        trial=trial,
        best=best,
        walk=_walk(start, seed),
        trials=np.zeros(1, records.TRIAL),
        nodes=nodes,
        rungs=np.zeros(len(order) + 1, records.RUNG),
        dirt=np.zeros(len(floor.resources), records.DIRT),
        touched=np.zeros(len(nodes), np.int64),
        overdue_slots=np.flatnonzero(floor.cases["yields"][encoding.slot_cases]),
        frozen_slots=np.flatnonzero(floor.steps["frozen"][floor.slots["step"]]),
        odds=_odds(floor, start),
    )
    search.rungs["first_start_from"] = FOREVER
    search.walk["promptness"] = _PROMPTNESS * (floor.steps["max_wait"] < FOREVER).any()
    lay_fixed_blocks(search)
    return_to_best(search)
    return search


def typical_cost(search: Search) -> float:
    """What it costs to wait for one step of average length."""
    floor, rules = search.floor, search.floor.rules[0]
    planned = floor.steps[~floor.steps["started"]]
    minutes = planned["seconds"].mean() / 60
    a_minute = max(rules[term] for term in ("flow", "lateness", "waiting", "idle", "makespan"))
    if len(floor.batches):
        decay = np.log(2) * 60 / floor.batches["half_life"].min()
        doses = search.current.steps["becquerels"].max() / MILLION * floor.batches["cost"].max()
        a_minute = max(a_minute, rules["tracer"] * doses * decay)
    return float(minutes * (a_minute or max(rules["overtime"], rules["shift"])))


def _restrained_floor(encoding: Encoding, incumbent: Draft) -> Floor:
    floor = Floor(*(copy_table(table) for table in encoding.floor))
    steps = floor.steps
    steps["frozen"] = frozen_steps(encoding, incumbent)
    overdue = floor.cases["yields"][steps["case"]] & incumbent.blocks["placed"][steps["block"]]
    steps["earliest"][overdue] = incumbent.steps["start"][overdue]
    # The repair has chosen who loses their slot, by their place in line. That choice stands.
    stays = incumbent.blocks["placed"][steps["block"]] & (steps["published"] != NONE)
    floor.cases["out_cost"] += DROPPED * stays[floor.cases["end_step"] - 1]
    return floor


def _nodes(floor: Floor) -> Table:
    nodes, steps, slots = np.zeros(len(floor.blocks), records.NODE), floor.steps, floor.slots
    bits = np.left_shift(1, floor.options["resource"] % 63)
    open_slots = slots[~steps["started"][slots["step"]]]
    ranges = np.column_stack([open_slots["first_option"], open_slots["end_option"]]).ravel()
    if len(ranges):
        masks = np.bitwise_or.reduceat(np.append(bits, 0), ranges)[::2]
        np.bitwise_or.at(nodes["resources"], steps["block"][open_slots["step"]], masks)
    # A case is a plain chain if each step but the first comes after just the one before it.
    links, first = steps["end_link"] - steps["first_link"], floor.cases["first_step"][steps["case"]]
    chained = (links == 1) & (np.append(floor.links, 0)[steps["first_link"]] == 1)
    branching = steps["case"][~chained & (np.arange(len(steps)) != first)]
    nodes["branches"] = np.isin(floor.blocks["case"], branching)
    nodes["holding"][steps["block"][slots["step"][slots["open"]]]] = True
    nodes["fixed"] = _fixed(floor)
    nodes["position"], nodes["kind"] = NONE, _kinds(floor)
    return nodes


def _kinds(floor: Floor) -> Table:
    """Cases of one block are alike if only their names differ, and nobody has been told a time."""
    steps, cases = floor.steps, floor.cases[floor.blocks["case"]]
    first = steps[floor.blocks["first_step"]]
    whole = (cases["first_step"] == floor.blocks["first_step"]) & (
        cases["end_step"] == floor.blocks["end_step"]
    )
    alike = whole & ~cases["under_way"] & ~cases["pinned"] & (first["published"] == NONE)
    if np.count_nonzero(alike) < 2:
        return np.arange(len(alike))
    traits = [cases[field] for field in ("procedure", "release", "appointment", "out_cost", "here")]
    traits += [np.add.reduceat(steps["mbq"], floor.blocks["first_step"])]
    traits += [np.where(alike, NONE, np.arange(len(alike)))]
    return np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1]


def _fixed(floor: Floor) -> Table:
    """The blocks at the head of each case whose planned steps are all frozen."""
    steps = floor.steps
    movable = np.cumsum(~steps["frozen"] & ~steps["started"])
    before_case = np.append(0, movable)[floor.cases["first_step"][floor.blocks["case"]]]
    fixed: Table = floor.blocks["planned"] & (movable[floor.blocks["end_step"] - 1] == before_case)
    return fixed


def _roughly_by_start(floor: Floor, draft: Draft, order: Table) -> Table:
    """By the start of each case, which keeps its blocks in order."""
    starts = np.full(len(floor.cases), FOREVER)
    cases = floor.blocks["case"][order]
    np.minimum.at(starts, cases, draft.blocks["start"][order])
    return order[np.argsort(starts[cases], kind="stable")]


def _walk(start: Draft, seed: int) -> Table:
    walk = np.zeros(1, records.WALK)
    walk["random"] = seeded(seed)
    walk["harm"], walk["out"] = walk["best_harm"], walk["best_out"] = harm_and_out(start)
    walk["at_best"] = True
    return walk


def _odds(floor: Floor, start: Draft) -> Table:
    rules = floor.rules[0]
    waits_cost = rules["waiting"] + rules["idle"] > 0
    shares = {
        records.PULL: 6,
        records.PUSH: 4,
        records.SWAP: 6,
        records.REASSIGN: 4,
        records.RETIME: 2,
        records.REBATCH: 2 * (len(floor.batches) > 1),
        records.TIGHTEN: 3 * waits_cost,
        records.DROP: int(not start.blocks["placed"][start.order].all()),
    }
    return np.repeat(list(shares), list(shares.values()))
