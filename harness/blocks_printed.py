"""The block model exactly as Gullhav et al. print it, one row for each row of theirs.

Their runs also gave Xpress branching priorities, which HiGHS does not take, and perturbed the
factors by a scheme that they do not print. Neither model here has either.
"""

import numpy as np

from solvers.blocks.mip import BinaryProgram
from solvers.blocks.problem import OPEN, BlockProblem, Candidates, GroupDemand, Ints


def printed(problem: BlockProblem) -> BinaryProgram:
    """Its first variables are the problem's candidates."""
    program, blocks = BinaryProgram(), problem.candidates
    chosen = program.variables(blocks.cost)  # (1), (12), (15)
    is_open = blocks.group == OPEN

    slots = np.zeros(problem.usable.shape, np.int64)
    slots[problem.usable] = program.rows(problem.usable.sum(), 1, 1)
    for t in range(slots.shape[2]):  # (2)
        on = (blocks.start <= t) & (t < blocks.end)
        program.add(slots[blocks.lab[on], blocks.day[on], t], chosen[on])

    for group, needs in enumerate(problem.needs):
        _group(program, blocks.take(blocks.group == group), chosen[blocks.group == group], needs)

    y, opens = chosen[is_open], blocks.take(is_open)
    for one, lab, day, end in zip(y, opens.lab, opens.day, opens.end, strict=True):  # (6)
        following = y[(opens.lab == lab) & (opens.day == day) & (opens.start == end)]
        program.add(program.rows(1, most=1), [one, *following])

    days = len(problem.days)
    program.add(program.rows(days, problem.open_slots)[opens.day], y, opens.length)  # (10)
    middays = program.rows(days, problem.midday_slots)
    program.add(middays[opens.day], y, problem.at_midday(opens))  # (11)
    return program


def _group(program: BinaryProgram, blocks: Candidates, x: Ints, needs: GroupDemand) -> None:
    days, day_of = np.unique(blocks.day, return_inverse=True)
    labs, lab_of = np.unique(blocks.lab, return_inverse=True)
    on_day = program.variables(np.zeros(len(days)))  # (13)
    in_lab = program.variables(np.zeros(len(labs)))  # (14)
    for day in days if needs.one_lab_at_a_time else ():  # (3)
        for t in range(blocks.end.max()):
            on = (blocks.day == day) & (blocks.start <= t) & (t < blocks.end)
            program.add(program.rows(1, most=1), x[on])
    linking = program.rows(blocks.size, most=0)  # (4)
    program.add(linking, x)
    program.add(linking, in_lab[lab_of], -1)
    program.add(program.rows(1, most=needs.max_labs), in_lab)  # (5)
    program.add(program.rows(1, needs.slots, needs.slots), x, blocks.length)  # (7)
    used = program.rows(len(days), 0)  # (8)
    program.add(used[day_of], x)
    program.add(used, on_day, -1)
    program.add(program.rows(1, needs.min_days), on_day)  # (9)
