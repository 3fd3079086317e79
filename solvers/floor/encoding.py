"""From a problem to the kernels' arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemas.facility import TERMS
from schemas.values import whole_seconds
from solvers.floor import calendar, facts, packing
from solvers.floor.kernels import records
from solvers.floor.kernels.initialisation import set_up
from solvers.floor.kernels.records import FOREVER, MILLION, NONE, Draft, Floor, Table
from solvers.floor.layout import Template, layout_of, table
from solvers.floor.problem import Problem, Route, Visit
from solvers.floor.speed_classes import ScannerSlot, Speeds

_OUT_COST = {
    "routine": records.ROUTINE_OUT,
    "urgent": records.URGENT_OUT,
    "emergency": records.EMERGENCY_OUT,
}
_NEVER = 0
"""A start that cannot be kept, for a pin whose resources the step cannot take."""


def copy_draft(draft: Draft) -> Draft:
    return Draft(*(copy_table(array) for array in draft))


def copy_table(array: Table) -> Table:
    # As plain bytes, since numpy copies a record array field by field.
    return array.view(np.uint8).copy().view(array.dtype)


def _expand(source: Table, firsts: Table, counts: Table) -> tuple[Table, Table, Table]:
    """Each case's copy of its template's rows; the case of each row; each case's first row."""
    starts = np.cumsum(counts) - counts
    case = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(case)) + (firsts - starts)[case]
    as_bytes = source.view(np.uint8).reshape(len(source), source.dtype.itemsize)
    return as_bytes[rows].reshape(-1).view(source.dtype), case, starts


def _shift(rows: Table, field: str, offset: Table) -> None:
    rows[field] += np.where(rows[field] == NONE, 0, offset)


class Encoding:
    """A problem as arrays. One thread at a time may use it, since kernels write to the floor."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout = layout = layout_of(problem.facility)
        self.templates = [layout.templates[visit.procedure.id] for visit in problem.visits]
        self.stock = sorted(problem.stock, key=lambda batch: batch.arrives_at)
        self.batch_numbers = {batch.id: b for b, batch in enumerate(self.stock)}
        self._steps, self._slots = self._rows_from_templates()
        self._cases = self._case_table()
        self._note_pins()
        self._steps["block"] = np.cumsum(self._steps["opens_block"]) - 1
        blocks = np.zeros(np.count_nonzero(self._steps["opens_block"]), records.BLOCK)

        self.published = self._blank_draft(len(blocks))
        """The last plan, with the facts written over it. It is the start of every other draft."""
        self.write_routes(self.published, [visit.published for visit in problem.visits])
        self._note_published()
        fact_uses = self._note_facts()
        self.floor = self._floor(blocks, fact_uses)
        set_up(self.floor, self.published, fact_uses, self._outage_table())
        self.published = self.published._replace(order=np.flatnonzero(blocks["planned"]))
        self.speeds = Speeds(self.floor, self.published, self._scanner_slots())

    def _scanner_slots(self) -> list[tuple[int, int, ScannerSlot]]:
        if not any(template.scanner_slots for template in self.layout.templates.values()):
            return []
        cases = zip(self.first_steps, self.first_slots, self.templates, strict=True)
        return [(s, k, slot) for s, k, template in cases for slot in template.scanner_slots]

    def _rows_from_templates(self) -> tuple[Table, Table]:
        sizes = self.layout.sizes[[template.number for template in self.templates]]
        self._procedures = sizes[:, 0]
        steps, case, first_steps = _expand(self.layout.steps, sizes[:, 1], sizes[:, 2])
        slots, slot_case, first_slots = _expand(self.layout.slots, sizes[:, 3], sizes[:, 4])
        self.first_steps: list[int] = first_steps.tolist()
        self.first_slots: list[int] = first_slots.tolist()
        self.slot_cases = slot_case
        steps["case"] = case
        for field in ("first_slot", "first_hold", "end_slot", "room"):
            _shift(steps, field, first_slots[case])
        for field in ("step", "last_step"):
            _shift(slots, field, first_steps[slot_case])
        for visit, template, first in zip(
            self.problem.visits, self.templates, self.first_steps, strict=True
        ):
            for place in template.dosed_steps:
                dose = visit.procedure.steps[place].dose
                steps["mbq"][first + place] = dose.mbq_for(visit.weight_kg) if dose else 0
        return steps, slots

    def _case_table(self) -> Table:
        problem, visits, labels = self.problem, self.problem.visits, self.layout.labels
        weights, yielding = dict(problem.facility.priority_weights), facts.yielding(problem)
        cases = np.zeros(len(visits), records.CASE)
        cases["procedure"], cases["first_step"] = self._procedures, self.first_steps
        cases["end_step"] = cases["first_step"] + self.layout.sizes[self._procedures, 2]
        cases["key"] = [labels.get(v.id, key) for key, v in enumerate(visits, len(labels))]
        cases["appointment"] = [v.appointment for v in visits]
        cases["release"] = np.maximum([v.release for v in visits], problem.now)
        cases["deadline"] = cases["appointment"] + whole_seconds(problem.facility.max_delay_minutes)
        cases["weight"] = [weights[v.priority] for v in visits]
        cases["out_cost"] = [_OUT_COST[v.priority] for v in visits]
        cases["emergency"] = cases["out_cost"] == records.EMERGENCY_OUT
        cases["here"] = [v.presence == "here" for v in visits]
        cases["yields"] = [v.id in yielding for v in visits]
        cases["zone"] = cases["moved_zone"] = NONE
        if problem.reservations:
            groups = self._group_numbers()
            cases["group"] = [groups.get(v.procedure.group or "", NONE) for v in visits]
            cases["privileged"] = [v.privileged for v in visits]
        return cases

    def _group_numbers(self) -> dict[str, int]:
        groups = dict.fromkeys(kept.group for kept in self.problem.reservations)
        return {group: number for number, group in enumerate(groups)}

    def _note_pins(self) -> None:
        for c, visit in enumerate(self.problem.visits):
            if not visit.pins:
                continue
            template, first = self.templates[c], self.first_steps[c]
            # One block, so that the steps before a pin can make way for it.
            self._steps["opens_block"][first + 1 : first + template.steps] = False
            self._cases["pinned"][c] = True
            for step, pin in visit.pins.items():
                row = self._steps[first + template.step_places[step]]
                chosen = facts.pinned_choices(visit.procedure.steps_by_id[step], pin.resources)
                row["pin"] = _NEVER if chosen is None else pin.start
                for k, name in enumerate(chosen or (), row["first_slot"]):
                    self._slots["pinned"][k] = self.layout.resource_numbers.get(name or "", NONE)
            pinned = self._slots["pinned"][self.first_slots[c] :]
            for one, other in template.swaps:
                pinned[[one, other]] = pinned[[other, one]]

    def _blank_draft(self, blocks: int) -> Draft:
        return Draft(
            order=np.zeros(0, np.int64),
            blocks=np.zeros(blocks, records.BLOCK_DRAFT),
            steps=np.zeros(len(self._steps), records.STEP_DRAFT),
            slots=np.zeros(len(self._slots), records.SLOT_DRAFT),
        )

    def write_routes(self, draft: Draft, routes: Sequence[Route | None]) -> None:
        paired = list(zip(routes, self.templates, strict=True))
        packing.write_routes(self.layout, draft, paired, self.batch_numbers)

    def _note_published(self) -> None:
        steps, cases = self._steps, self._cases
        steps["published"] = starts = self.published.steps["start"]
        steps["published_batch"] = self.published.steps["batch"]
        self._slots["published"] = self.published.slots["resource"]
        was_placed = starts[cases["end_step"] - 1] != NONE
        cases["out_cost"] += records.DROPPED * (was_placed.astype(np.int64) + cases["here"])

    def _note_facts(self) -> Table:
        numbers, rows, uses = self.layout.resource_numbers, [], []
        for c, visit in enumerate(self.problem.visits):
            if visit.started.steps:
                template, first = self.templates[c], self.first_steps[c]
                for step, (start, end, names, _) in visit.started.steps.items():
                    s = first + template.step_places[step]
                    rows.append((s, start, end))
                    uses += [(s, numbers[name], start, end) for name in names]
                if template.hold_slots or self.layout.zone_numbers:
                    self._note_holds_and_zone(c, visit, template)
        started, starts, ends = np.array(rows, np.int64).reshape(-1, 3).T
        self._steps["started"][started] = True
        self.published.steps["start"][started], self.published.steps["end"][started] = starts, ends
        self.published.steps["batch"][started] = NONE
        cases, under_way = self._cases, self._steps["case"][started]
        cases["under_way"][under_way], cases["deadline"][under_way] = True, FOREVER
        cases["hold_end"] = self.problem.now
        np.maximum.at(cases["hold_end"], under_way, ends)
        fact_uses = np.array(uses, np.int64).reshape(-1, 4)
        return fact_uses[np.argsort(fact_uses[:, 3])].reshape(-1).view(records.FACT)

    def _note_holds_and_zone(self, c: int, visit: Visit, template: Template) -> None:
        numbers, zones = self.layout.resource_numbers, self.layout.zone_numbers
        for h, k in enumerate(template.hold_slots):
            if visit.procedure.holds[h].from_ in visit.started.steps:
                held = numbers.get(visit.started.holds.get(h, ""), NONE)
                self.published.slots["resource"][self.first_slots[c] + k] = held
        if zones and len(visit.started.steps) < template.steps:
            where, case = facts.whereabouts(self.problem, visit), self._cases[c]
            case["zone"] = zones.get(where.zone or "", NONE)
            case["moved_zone"] = zones.get(where.sent_to or "", NONE)
            case["moved_ready"], case["transfer_ready"] = where.ready_there, where.ready_elsewhere

    def _floor(self, blocks: Table, fact_uses: Table) -> Floor:
        layout, resources = self.layout, copy_table(self.layout.resources)
        windows, kept = self._window_table(resources), self._kept_table(resources)
        cases_of = np.bincount(self._procedures, minlength=len(layout.demand))
        # Room for every use that could come, twice over since a pool takes two rows for each.
        room = cases_of @ layout.demand + np.bincount(
            fact_uses["resource"], minlength=len(resources)
        )
        room += len(self.problem.downtime) + self._holds_begun()
        room *= np.where(resources["capacity"] > 1, 2, 1)
        resources["first_use"] = resources["end_use"] = np.cumsum(room) - room
        return Floor(
            rules=self._rules(),
            resources=resources,
            pairs=layout.pairs,
            windows=windows,
            kept=kept,
            uses=np.empty(int(room.sum()), records.USE),
            options=copy_table(layout.options),
            links=layout.links,
            batches=self._batch_table(),
            cases=self._cases,
            blocks=blocks,
            steps=self._steps,
            slots=self._slots,
        )

    def _holds_begun(self) -> Table:
        """By resource. The floor may have used one that the hold does not list."""
        begun = (self._slots["last_step"] != NONE) & self._steps["started"][self._slots["step"]]
        held = self.published.slots["resource"][begun]
        return np.bincount(held[held != NONE], minlength=len(self.layout.resources))

    def _window_table(self, resources: Table) -> Table:
        rows: list[int] = []
        ends, now = [], self.problem.now
        for resource in self.problem.facility.resources:
            for window in calendar.windows(self.problem, resource):
                if window.limit > now:
                    rows += window
            ends.append(len(rows) // 3)
        resources["first_window"], resources["end_window"] = [0, *ends[:-1]], ends
        return np.array(rows, np.int64).view(records.WINDOW)

    def _kept_table(self, resources: Table) -> Table:
        numbers, groups = self.layout.resource_numbers, self._group_numbers()
        ordered = sorted(self.problem.reservations, key=lambda kept: numbers[kept.resource])
        if ordered:
            counts = np.bincount([numbers[k.resource] for k in ordered], minlength=len(resources))
            resources["end_kept"] = np.cumsum(counts)
            resources["first_kept"] = resources["end_kept"] - counts
        return np.array([(k.start, k.end, groups[k.group]) for k in ordered], records.KEPT)

    def _outage_table(self) -> Table:
        numbers = self.layout.resource_numbers
        rows = [(numbers[d.resource], d.start, d.end, d.units) for d in self.problem.downtime]
        return np.array([row for row in rows if row[1] < row[2]], records.OUTAGE)

    def _batch_table(self) -> Table:
        rows = []
        for batch in self.stock:
            tracer = self.problem.facility.tracers_by_id[batch.tracer]
            rows.append(
                batch._asdict()
                | {"tracer": self.layout.tracer_numbers[batch.tracer], "cost": tracer.cost}
                | {"left": round(batch.mbq * MILLION), "half_life": tracer.half_life_seconds}
            )
        return table(records.BATCH, rows)

    def _rules(self) -> Table:
        facility, layout = self.problem.facility, self.layout
        transfer = facility.zone_transfer_minutes
        changeovers = np.concatenate([layout.resources["changeover"], layout.pairs["seconds"]])
        row: dict[str, Any] = {term: getattr(facility.objective, term) for term in TERMS}
        row["now"], row["zones"] = self.problem.now, len(layout.zone_numbers)
        row["freeze"] = whole_seconds(facility.freeze_minutes)
        row["transfer"] = NONE if transfer is None else whole_seconds(transfer)
        row["longest_changeover"] = changeovers.max()
        row["last_fact_end"] = self._cases["hold_end"].max(initial=0)
        return table(records.RULES, [row])
