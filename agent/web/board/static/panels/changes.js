// Recent changes: who moved, by how much, and why.

import { caseLink } from "../board/selection.js";
import { h, memoizer } from "../common/dom.js";
import { groupBy } from "../common/lists.js";
import { clock } from "../common/time.js";
import { effect } from "./effects.js";
import { nothing, panel } from "./panel.js";

const SHOWN_AT_ONCE = 2;

const drawnCache = new Map();

/** @param {Floor} floor */
export function changesPanel(floor) {
  const memoized = memoizer(drawnCache);
  const entries = floor.changes.map((entry) => {
    const priorities = entry.changes.map((change) => floor.cases.get(change.case)?.priority);
    return memoized(entry.version, [entry, ...priorities], () => item(floor, entry));
  });
  const body = entries.length ? h("ol", null, entries) : nothing("Nobody has been moved.");
  return panel("changes", "Recent changes", null, body);
}

/** @param {Floor} floor @param {VersionChanges} entry */
function item(floor, entry) {
  const first = byCause(floor, entry.changes.slice(0, SHOWN_AT_ONCE));
  return h(
    "li",
    { key: entry.version },
    h("time", null, clock(entry.time)),
    h("div", null, first, theRest(floor, entry)),
  );
}

/**
 * `count` includes those that the service did not keep.
 * @param {Floor} floor
 * @param {VersionChanges} entry
 */
function theRest(floor, { changes, count }) {
  if (count <= SHOWN_AT_ONCE) return null;
  return h(
    "details",
    null,
    h("summary.muted", null, `${count - SHOWN_AT_ONCE} more`),
    byCause(floor, changes.slice(SHOWN_AT_ONCE)),
    count > changes.length && h("p.muted", null, `and ${count - changes.length} smaller changes`),
  );
}

/** @param {Floor} floor @param {Change[]} changes */
function byCause(floor, changes) {
  return [...groupBy(changes, (change) => change.why)].map(([why, alike]) =>
    h(
      "div.cause",
      null,
      alike.map((change) =>
        h("p", { key: change.case }, caseLink(floor, change.case), change.step, effect(change)),
      ),
      h("p.muted", null, why),
    ),
  );
}
