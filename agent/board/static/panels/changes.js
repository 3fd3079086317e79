// Recent changes: the cause first, and then whom it moved.

import { caseLink } from "../board/selection.js";
import { h } from "../common/dom.js";
import { groupBy } from "../common/lists.js";
import { clock } from "../common/time.js";
import { effect, nothing, panel } from "./panel.js";

const MOST_SHOWN = 5;

export function changesPanel(floor) {
  const entries = floor.changes.map((entry) => {
    const shown = entry.changes.slice(0, MOST_SHOWN);
    const more = entry.count - shown.length;
    return h(
      "li",
      { key: entry.version },
      h("time", null, clock(entry.time)),
      h("div", null, byCause(floor, shown), more > 0 && h("p.muted", null, `and ${more} more`)),
    );
  });
  const body = entries.length ? h("ol", null, entries) : nothing("Nobody has been moved.");
  return panel("changes", "Recent changes", null, body);
}

function byCause(floor, changes) {
  return [...groupBy(changes, (change) => change.why)].map(([why, alike]) =>
    h(
      "div.cause",
      null,
      alike.map((change) => h("p", { key: change.case }, caseLink(floor, change.case), change.step, effect(change))),
      h("p.muted", null, why),
    ),
  );
}
