// What the changes of a plan do to their cases.

import { h } from "../common/dom.js";
import { groupBy } from "../common/lists.js";
import { duration, MINUTE } from "../common/time.js";

/** @param {number} minutes */
export function shift(minutes) {
  const amount = Math.abs(minutes) < 1 ? "under 1 min" : duration(minutes * MINUTE);
  return `${amount} ${minutes > 0 ? "later" : "earlier"}`;
}

/** @type {Record<string, string>} */
const KINDS = {
  added: "added",
  reassigned: "reassigned",
  unscheduled: "⚠ unscheduled",
  removed: "removed",
};

/**
 * What one change of a plan does to its case.
 * @param {Change} change
 */
export function effect({ kind, minutes }) {
  if (kind !== "moved" || !minutes) return h("span.effect", { class: kind }, KINDS[kind] ?? kind);
  return h("span.effect", { class: minutes > 0 ? "later" : "earlier" }, shift(minutes));
}

/**
 * Coming or going counts for more than any move.
 * @param {Change} change
 */
const size = ({ kind, minutes }) =>
  Math.abs(minutes ?? (kind === "reassigned" ? 0 : Number.MAX_VALUE));

/**
 * Largest first.
 * @param {Change[]} changes
 */
export function largestOfEachCase(changes) {
  const bySize = [...changes].sort((a, b) => size(b) - size(a));
  return [...groupBy(bySize, (change) => change.case).values()].map(([largest]) => largest);
}
