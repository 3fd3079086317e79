// What the changes of a plan do to their cases.

import { h } from "../common/dom.js";
import { groupBy } from "../common/lists.js";
import { duration, MINUTE, when } from "../common/time.js";
import { listed } from "../common/words.js";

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
 * @param {Pick<Change, "kind" | "minutes">} change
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

/**
 * @param {Difference[]} differences
 * @param {Instant} now
 */
export function differenceList(differences, now) {
  /** @param {Difference} difference */
  const item = ({ case: id, shown, actual }) => {
    const elsewhere = listed(shown?.resources ?? []) !== listed(actual?.resources ?? []);
    /** @param {StepRow} [row] */
    const place = (row) => {
      if (!row) return "no place";
      return when(row.start, now) + (elsewhere ? ` on ${listed(row.resources)}` : "");
    };
    const minutes = shown && actual ? (actual.start - shown.start) / MINUTE : 0;
    const kind = (!actual && "unscheduled") || (!shown && "added") || (minutes && "moved");
    return h(
      "li",
      { key: id },
      h("b", null, id),
      h("span", null, `${(actual ?? shown).step}: shown ${place(shown)}, now ${place(actual)}`),
      effect({ kind: kind || "reassigned", minutes }),
    );
  };
  return h("ul.moves", null, differences.map(item));
}
