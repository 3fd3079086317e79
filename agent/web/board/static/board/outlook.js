// Where two plans differ by enough for a patient to notice.

import { groupBy } from "../common/lists.js";
import { MINUTE, toInstant } from "../common/time.js";

const NOTICEABLE = 5 * MINUTE;

/**
 * @template {PlanRow} Row
 * @param {Row} row
 * @returns {Omit<Row, keyof Span> & Span}
 */
export const timed = (row) => ({ ...row, start: toInstant(row.start), end: toInstant(row.end) });

/** @param {string} id @returns {[string, null]} */
const noPlace = (id) => [id, null];
/** @param {Iterable<string>} cases */
const withoutPlace = (cases) => Array.from(cases, noPlace);

/** @param {Floor} floor @returns {Outlook} */
export function outlookOfFloor({ cases, unscheduled }) {
  const planned = [...cases.values()].filter(({ steps }) => steps.length);
  /** @type {[string, StepRow[]][]} */
  const rows = planned.map(({ id, steps }) => [id, steps]);
  return new Map([...rows, ...withoutPlace(unscheduled.keys())]);
}

/** @param {WhatIfPlan} plan @returns {Outlook} */
export function outlookOfPlan({ steps = [], unscheduled = [] }) {
  const rows = groupBy(steps.map(timed), (row) => row.case);
  return new Map([...rows, ...withoutPlace(unscheduled.map((row) => row.case))]);
}

/**
 * Whoever a slot does not name stays as on the floor.
 * @param {Slot} slot
 * @param {Floor} floor
 * @returns {Outlook}
 */
export function outlookOfSlot(slot, floor) {
  const outlook = outlookOfFloor(floor);
  for (const row of [...slot.steps, ...slot.other_steps].map(timed)) {
    const rest = (outlook.get(row.case) ?? []).filter(({ step }) => step !== row.step);
    outlook.set(row.case, [...rest, row]);
  }
  return new Map([...outlook, ...withoutPlace(slot.cost.unscheduled)]);
}

/** @param {Difference} difference */
const size = ({ shown, actual }) =>
  shown && actual ? Math.abs(actual.start - shown.start) : Number.MAX_VALUE;
/** @param {Difference} a @param {Difference} b */
const largestFirst = (a, b) => size(b) - size(a);
/** @param {StepRow} row */
const isPlanned = (row) => row.status === "planned";
/** @param {StepRow} row */
const place = (row) => [...row.resources].sort().join();

/**
 * The largest for each case. A step that has started is a fact, and so no difference.
 * @param {Outlook} shown
 * @param {Outlook} actual
 * @returns {Difference[]}
 */
export function differences(shown, actual) {
  return [...actual]
    .flatMap(([id, rows]) => (shown.has(id) ? ofCase(id, shown.get(id), rows).slice(0, 1) : []))
    .sort(largestFirst);
}

/** @param {string} id @param {StepRow[] | null} shown @param {StepRow[] | null} actual */
function ofCase(id, shown, actual) {
  if (!shown || !actual) {
    const sides = { shown: shown?.find(isPlanned), actual: actual?.find(isPlanned) };
    return sides.shown || sides.actual ? [{ case: id, ...sides }] : [];
  }
  return actual
    .filter(isPlanned)
    .map((row) => ({ case: id, shown: shown.find(({ step }) => step === row.step), actual: row }))
    .filter((each) => each.shown)
    .filter((each) => size(each) >= NOTICEABLE || place(each.shown) !== place(each.actual))
    .sort(largestFirst);
}
