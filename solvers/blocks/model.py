"""The mixed-integer program of Gullhav et al., with the same solutions and a tighter relaxation.

The numbers in brackets are their equations. docs/blocks-model.md explains the differences.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.blocks.mip import BinaryProgram
from solvers.blocks.problem import OPEN, BlockProblem, Candidates, GroupDemand, Ints

_MAX_ARCS = 3000
"""The most arcs in a group's demand network. More slow the solver more than they guide it."""


def build_program(problem: BlockProblem) -> BinaryProgram:
    """The program of a week. Its first variables are the problem's candidates."""
    program, blocks = BinaryProgram(), problem.candidates
    chosen = program.variables(blocks.cost)
    _cover_each_day(program, problem, chosen)
    _separate_open_blocks(program, problem, chosen)
    is_open = blocks.group == OPEN
    _leave_open_time(program, problem, blocks.take(is_open), chosen[is_open])
    for group, needs in enumerate(problem.needs):
        own = blocks.group == group
        _GroupConstraints(program, blocks.take(own), chosen[own], needs).add_all()
    return program


def _cover_each_day(program: BinaryProgram, problem: BlockProblem, chosen: Ints) -> None:
    """Covers each slot once (2), as a flow from opening to closing.

    A block is an arc, and so appears in two constraints and not in one for each of its slots.
    """
    blocks = problem.candidates
    opening = np.diff(problem.usable.astype(np.int64), prepend=0, append=0)
    edges = program.rows(opening.size, opening.ravel(), opening.ravel()).reshape(opening.shape)
    program.add(edges[blocks.lab, blocks.day, blocks.start], chosen)
    program.add(edges[blocks.lab, blocks.day, blocks.end], chosen, -1)


def _separate_open_blocks(program: BinaryProgram, problem: BlockProblem, chosen: Ints) -> None:
    """(6): an open block starts only as the lab opens, or where a group's block ends."""
    blocks, is_open = problem.candidates, problem.candidates.group == OPEN
    opens = np.diff(problem.usable.astype(np.int64), prepend=0, append=0) > 0
    edges = program.rows(opens.size, most=opens.ravel()).reshape(opens.shape)
    program.add(edges[blocks.lab, blocks.day, blocks.start][is_open], chosen[is_open])
    program.add(edges[blocks.lab, blocks.day, blocks.end][~is_open], chosen[~is_open], -1)


def _leave_open_time(
    program: BinaryProgram, problem: BlockProblem, blocks: Candidates, chosen: Ints
) -> None:
    """The least open time in a day (10) and at midday (11), and the cap on its cost (18)."""
    days = len(problem.days)
    program.add(program.rows(days, problem.open_slots)[blocks.day], chosen, blocks.length)
    middays = program.rows(days, problem.midday_slots)
    program.add(middays[blocks.day], chosen, problem.at_midday(blocks))
    if math.isfinite(problem.max_open_cost):
        program.add(program.rows(1, most=problem.max_open_cost), chosen, blocks.cost)


def model_of_one_group(blocks: Candidates, needs: GroupDemand) -> BinaryProgram:
    """The program of one group that has the labs to itself."""
    program = BinaryProgram()
    group = _GroupConstraints(program, blocks, program.variables(blocks.cost), needs)
    group.add_all()
    group.one_block_per_slot(blocks.lab * 7 + blocks.day, most=1)
    return program


class _GroupConstraints(NamedTuple):
    """Adds the constraints of one group to a program."""

    program: BinaryProgram
    blocks: Candidates
    chosen: Ints
    needs: GroupDemand

    def add_all(self) -> None:
        self._meet_demand()
        self._use_enough_days()
        labs = len(np.unique(self.blocks.lab))
        if self.needs.max_labs < labs:
            self._use_few_labs()
        if self.needs.one_lab_at_a_time and min(labs, self.needs.max_labs) > 1:
            self.one_block_per_slot(self.blocks.day, most=1)  # (3)

    def _meet_demand(self) -> None:
        """Meets the demand (7), as a flow from zero slots to all, with an arc for each block
        length.

        Unlike a plain sum, this stops the relaxation from topping up with part of a long block.
        """
        program, needs = self.program, self.needs
        lengths, length_of = np.unique(self.blocks.length, return_inverse=True)
        too_many = needs.slots * needs.min_days * len(lengths) > _MAX_ARCS
        if needs.optional or len(lengths) < 2 or too_many:
            row = program.rows(1, 0 if needs.optional else needs.slots, needs.slots)
            program.add(row, self.chosen, self.blocks.length)
            return
        sources, targets, arcs = _arcs(lengths, needs).T
        last = _node(needs, needs.slots, needs.min_days)
        ends, places = np.unique([0, last, *sources, *targets], return_inverse=True)
        supply = np.zeros(len(ends))
        supply[[0, -1]] = 1, -1
        rows = program.rows(len(ends), supply, supply)[places[2:]]
        taken = program.variables(np.zeros(len(arcs)))
        program.add(rows[: len(arcs)], taken)
        program.add(rows[len(arcs) :], taken, -1)
        counts = program.rows(len(lengths), 0, 0)
        program.add(counts[length_of], self.chosen)
        program.add(counts[arcs], taken, -1)

    def _use_enough_days(self) -> None:
        """Spreads the group over at least `min_days` days: (8) and (9)."""
        if self.needs.min_days > 1:
            days, day_of = np.unique(self.blocks.day, return_inverse=True)
            used = self.program.variables(np.zeros(len(days)))
            rows = self.program.rows(len(days), 0)
            self.program.add(rows[day_of], self.chosen)
            self.program.add(rows, used, -1)
            self.program.add(self.program.rows(1, self.needs.min_days), used)

    def _use_few_labs(self) -> None:
        """Limits the group's labs (5). The link (4) is written by lab and by slot, not by block."""
        program, blocks = self.program, self.blocks
        labs, lab_of = np.unique(blocks.lab, return_inverse=True)
        used = program.variables(np.zeros(len(labs)))
        program.add(program.rows(1, most=self.needs.max_labs), used)
        totals = program.rows(len(labs), most=0)
        program.add(totals[lab_of], self.chosen, blocks.length)
        program.add(totals, used, -self.needs.slots)
        rows, places = self.one_block_per_slot(lab_of * 7 + blocks.day, most=0)
        program.add(rows, used[places // 7], -1)

    def one_block_per_slot(self, place: Ints, most: int) -> tuple[Ints, Ints]:
        """Rows that sum the blocks over each slot of each place, and the place of each row.

        Two blocks that overlap do so where one starts, so other slots need no row.
        """
        blocks, width = self.blocks, int(self.blocks.end.max(initial=0)) + 1
        starts = np.unique(place * width + blocks.start)
        first = np.searchsorted(starts, place * width + blocks.start)
        count = np.searchsorted(starts, place * width + blocks.end) - first
        covered = np.arange(count.sum()) + np.repeat(first - (count.cumsum() - count), count)
        rows = self.program.rows(len(starts), most=most)
        self.program.add(rows[covered], np.repeat(self.chosen, count))
        return rows, starts // width


def _node(needs: GroupDemand, slots: int, blocks: int) -> int:
    """A node of the demand network. Blocks count up to `min_days`, as each day needs one."""
    return slots * 8 + min(blocks, needs.min_days)


def _arcs(lengths: Ints, needs: GroupDemand) -> Ints:
    """The demand network's arcs: source node, target node and index of the block length.

    Longer blocks come first on every path, so that no path is a permutation of another.
    """
    reached, arcs = {0}, []
    for index, length in reversed(list(enumerate(lengths.tolist()))):
        for slots in range(needs.slots - length + 1):
            for blocks in range(needs.min_days + 1):
                if (source := _node(needs, slots, blocks)) in reached:
                    reached.add(target := _node(needs, slots + length, blocks + 1))
                    arcs.append((source, target, index))
    useful, useful_arcs = {_node(needs, needs.slots, needs.min_days)}, []
    for arc in sorted(arcs, reverse=True):
        if arc[1] in useful:
            useful.add(arc[0])
            useful_arcs.append(arc)
    return np.array(useful_arcs, np.int64).reshape(-1, 3)
