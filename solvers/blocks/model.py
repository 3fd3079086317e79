"""The model of Gullhav et al., with the same solutions and a far closer relaxation.

The numbers in brackets are their equations.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.blocks.problem import OPEN, Candidates, Ints, Needs, Problem
from solvers.blocks.program import Program

_MAX_STEPS = 3000
"""Beyond this, a group's ways of splitting its demand slow the solver more than they guide it."""


def model(problem: Problem) -> Program:
    """Its first variables are the problem's candidates."""
    program, blocks = Program(), problem.candidates
    chosen = program.variables(blocks.cost)
    _tile_each_day(program, problem, chosen)
    _part_open_blocks(program, problem, chosen)
    is_open = blocks.group == OPEN
    _leave_open_time(program, problem, blocks.take(is_open), chosen[is_open])
    for group, needs in enumerate(problem.needs):
        own = blocks.group == group
        _Group(program, blocks.take(own), chosen[own], needs).keep_rules()
    return program


def _tile_each_day(program: Program, problem: Problem, chosen: Ints) -> None:
    """(2) as a path: a block starts where one ends, so each is in two rows and not one a slot."""
    blocks = problem.candidates
    opening = np.diff(problem.usable.astype(np.int64), prepend=0, append=0)
    edges = program.rows(opening.size, opening.ravel(), opening.ravel()).reshape(opening.shape)
    program.add(edges[blocks.lab, blocks.day, blocks.start], chosen)
    program.add(edges[blocks.lab, blocks.day, blocks.end], chosen, -1)


def _part_open_blocks(program: Program, problem: Problem, chosen: Ints) -> None:
    """(6): an open block starts only as the lab opens, or where a group's block ends."""
    blocks, is_open = problem.candidates, problem.candidates.group == OPEN
    opens = np.diff(problem.usable.astype(np.int64), prepend=0, append=0) > 0
    edges = program.rows(opens.size, most=opens.ravel()).reshape(opens.shape)
    program.add(edges[blocks.lab, blocks.day, blocks.start][is_open], chosen[is_open])
    program.add(edges[blocks.lab, blocks.day, blocks.end][~is_open], chosen[~is_open], -1)


def _leave_open_time(program: Program, problem: Problem, blocks: Candidates, chosen: Ints) -> None:
    """(10), (11) and (18)"""
    days = len(problem.days)
    program.add(program.rows(days, problem.open_slots)[blocks.day], chosen, blocks.length)
    middays = program.rows(days, problem.midday_slots)
    program.add(middays[blocks.day], chosen, problem.at_midday(blocks))
    if math.isfinite(problem.most_open_cost):
        program.add(program.rows(1, most=problem.most_open_cost), chosen, blocks.cost)


def model_of_one_group(blocks: Candidates, needs: Needs) -> Program:
    """The group with the labs to itself."""
    program = Program()
    group = _Group(program, blocks, program.variables(blocks.cost), needs)
    group.keep_rules()
    group.one_block_a_slot(blocks.lab * 7 + blocks.day, most=1)
    return program


class _Group(NamedTuple):
    program: Program
    blocks: Candidates
    chosen: Ints
    needs: Needs

    def keep_rules(self) -> None:
        self._meet_demand()
        self._use_enough_days()
        labs = len(np.unique(self.blocks.lab))
        if self.needs.max_labs < labs:
            self._use_few_labs()
        if self.needs.one_lab_at_a_time and min(labs, self.needs.max_labs) > 1:
            self.one_block_a_slot(self.blocks.day, most=1)  # (3)

    def _meet_demand(self) -> None:
        """(7) as a path from no slots to all, so that no fraction of a long block can round it."""
        program, needs = self.program, self.needs
        lengths, length_of = np.unique(self.blocks.length, return_inverse=True)
        too_many = needs.slots * needs.min_days * len(lengths) > _MAX_STEPS
        if needs.optional or len(lengths) < 2 or too_many:
            row = program.rows(1, 0 if needs.optional else needs.slots, needs.slots)
            program.add(row, self.chosen, self.blocks.length)
            return
        sources, targets, steps = _steps(lengths, needs).T
        last = _place(needs, needs.slots, needs.min_days)
        ends, places = np.unique([0, last, *sources, *targets], return_inverse=True)
        supply = np.zeros(len(ends))
        supply[[0, -1]] = 1, -1
        rows = program.rows(len(ends), supply, supply)[places[2:]]
        taken = program.variables(np.zeros(len(steps)))
        program.add(rows[: len(steps)], taken)
        program.add(rows[len(steps) :], taken, -1)
        counts = program.rows(len(lengths), 0, 0)
        program.add(counts[length_of], self.chosen)
        program.add(counts[steps], taken, -1)

    def _use_enough_days(self) -> None:
        """(8) and (9)"""
        if self.needs.min_days > 1:
            days, day_of = np.unique(self.blocks.day, return_inverse=True)
            used = self.program.variables(np.zeros(len(days)))
            rows = self.program.rows(len(days), 0)
            self.program.add(rows[day_of], self.chosen)
            self.program.add(rows, used, -1)
            self.program.add(self.program.rows(1, self.needs.min_days), used)

    def _use_few_labs(self) -> None:
        """(4) by lab and by slot in place of by block, and (5)."""
        program, blocks = self.program, self.blocks
        labs, lab_of = np.unique(blocks.lab, return_inverse=True)
        used = program.variables(np.zeros(len(labs)))
        program.add(program.rows(1, most=self.needs.max_labs), used)
        totals = program.rows(len(labs), most=0)
        program.add(totals[lab_of], self.chosen, blocks.length)
        program.add(totals, used, -self.needs.slots)
        rows, places = self.one_block_a_slot(lab_of * 7 + blocks.day, most=0)
        program.add(rows, used[places // 7], -1)

    def one_block_a_slot(self, place: Ints, most: int) -> tuple[Ints, Ints]:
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


def _place(needs: Needs, slots: int, blocks: int) -> int:
    """Blocks are counted up to `min_days`, since each day needs one."""
    return slots * 8 + min(blocks, needs.min_days)


def _steps(lengths: Ints, needs: Needs) -> Ints:
    """From place, to place, and which length. Longer blocks come first, which spares repeats."""
    reached, steps = {0}, []
    for index, length in reversed(list(enumerate(lengths.tolist()))):
        for slots in range(needs.slots - length + 1):
            for blocks in range(needs.min_days + 1):
                if (source := _place(needs, slots, blocks)) in reached:
                    reached.add(target := _place(needs, slots + length, blocks + 1))
                    steps.append((source, target, index))
    useful, kept = {_place(needs, needs.slots, needs.min_days)}, []
    for step in sorted(steps, reverse=True):
        if step[1] in useful:
            useful.add(step[0])
            kept.append(step)
    return np.array(kept, np.int64).reshape(-1, 3)
