"""Plans as text and as JSON."""

import json
import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple, Self

from rich.cells import cell_len

from agent.core.printable import printable
from agent.studies.blocks.check import is_in
from agent.studies.blocks.study import WeekPlan
from schemas.blocks import Block, Lab, Week
from schemas.blocks.plan import clock
from schemas.facility.resources import DAYS, Day
from solvers.blocks.ranges import CostRanges


class BlockScores(NamedTuple):
    """A plan's costs on the scale of equation (16): from 1, the best possible, to 10."""

    groups: dict[str, float]
    open: float

    @classmethod
    def of(cls, plan: WeekPlan, ranges: CostRanges | None) -> Self | None:
        if ranges is None:
            return None
        groups = {name: ranges.groups[name].score(cost) for name, cost in plan.costs.groups.items()}
        return cls(groups, ranges.open.score(plan.costs.open))


def standing(plan: WeekPlan) -> str:
    """The plan's objective, and how close to optimal it is known to be."""
    objective = f"{plan.costs.total:.2f}"
    if plan.gap == 0:
        return f"objective {objective}, proven optimal"
    if plan.is_proven:
        return f"objective {objective}, proven to be on the front"
    if plan.gap == math.inf:
        return f"objective {objective}, with no bound yet"
    return f"objective {objective}, bound {plan.bound:.2f}, gap {plan.gap:.2%}"


def report(week: Week, plan: WeekPlan, ranges: CostRanges | None) -> str:
    grids = [_grid(week, lab, [b for b in plan.blocks if b.lab == lab.id]) for lab in week.labs]
    summary = f"The plan has {standing(plan)}."
    return "\n\n".join([*grids, _shares(plan, BlockScores.of(plan, ranges)), summary])


def front_table(front: Sequence[WeekPlan], ranges: CostRanges | None) -> str:
    rows = [
        ["point", "groups' cost", "open cost", "objective", "mean score", "worst", "open score", ""]
    ]
    lowest = min(front, key=lambda plan: plan.costs.total)
    for number, plan in enumerate(front, 1):
        figures = [plan.costs.of_groups, plan.costs.open, plan.costs.total]
        if scores := BlockScores.of(plan, ranges):
            figures += [fmean(scores.groups.values()), max(scores.groups.values()), scores.open]
        cells = [*(f"{each:.2f}" for each in figures), *[""] * (6 - len(figures))]
        notes = ["lowest objective"] if plan is lowest else []
        if not plan.is_proven:
            notes.append("not proven")
        rows.append([str(number), *cells, ", ".join(notes)])
    return _table(rows, right=range(7))


def plan_json(plan: WeekPlan, ranges: CostRanges | None) -> str:
    return json.dumps(_as_data(plan, ranges), ensure_ascii=False)


def front_json(front: Sequence[WeekPlan], ranges: CostRanges | None) -> str:
    return json.dumps({"points": [_as_data(plan, ranges) for plan in front]}, ensure_ascii=False)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def open_days(week: Week) -> list[Day]:
    return [day for day in DAYS if any(day in h.days for lab in week.labs for h in lab.open)]


def _as_data(plan: WeekPlan, ranges: CostRanges | None) -> dict[str, Any]:
    scores = BlockScores.of(plan, ranges)
    return {
        "objective": round(plan.costs.total, 6),
        "bound": round(plan.bound, 6),
        "proven": plan.is_proven,
        "groups_cost": round(plan.costs.of_groups, 6),
        "open_cost": round(plan.costs.open, 6),
        "scores": scores and {name: round(each, 3) for name, each in scores.groups.items()},
        "open_score": scores and round(scores.open, 3),
        "blocks": [
            {
                "lab": b.lab,
                "day": b.day,
                "from": clock(b.start),
                "to": clock(b.end),
                "group": b.group,
            }
            for b in plan.blocks
        ],
    }


def _grid(week: Week, lab: Lab, blocks: Sequence[Block]) -> str:
    """A row for each slot, and a column for each day."""

    def cell(day: Day, minute: int) -> str:
        for block in blocks:
            if block.day == day and block.start <= minute < block.end:
                return block.group or "."
        return "(reserved)" if is_in(lab.open, (lab.id, day, minute)) else ""

    days = open_days(week)
    first, last = min(hours.start for hours in lab.open), max(hours.end for hours in lab.open)
    rows = [[lab.id, *days]]
    for minute in range(first, last, week.slot_minutes):
        rows.append([clock(minute), *(cell(day, minute) for day in days)])
    widest = max(cell_len(each) for row in rows for each in row[1:])
    return _table(rows, least=max(widest, len("(reserved)")))


def _shares(plan: WeekPlan, scores: BlockScores | None) -> str:
    def row(group: str | None, cost: float, score: float | None) -> list[str]:
        own = [block for block in plan.blocks if block.group == group]
        counts = [sum(b.minutes for b in own), len(own), len({b.day for b in own})]
        labs = ", ".join(dict.fromkeys(block.lab for block in own)) if group else ""
        figures = [f"{cost:.2f}", "" if score is None else f"{score:.2f}"]
        return [group or "open time (.)", *map(str, counts), *figures, labs]

    rows = [["group", "minutes", "blocks", "days", "cost", "score", "labs"]]
    for name, cost in plan.costs.groups.items():
        rows.append(row(name, cost, scores.groups[name] if scores else None))
    rows.append(row(None, plan.costs.open, scores.open if scores else None))
    key = "\nA score runs from 1, the best that could be had, to 10." if scores else ""
    return _table(rows, right=range(1, 6)) + key


def _table(rows: list[list[str]], right: Sequence[int] = (), least: int = 0) -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(least, *map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return space + cell if column in right else cell + space

    return "\n".join("  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in rows)
