// What is drawn for a reason: the selected case's path, and where a what-if takes steps from.

import { rowOf, ruleOf, waitWindow } from "../board/cases.js";
import { h } from "../common/dom.js";
import { clock } from "../common/time.js";

export function path(floor, geometry, each) {
  const { x, box, rows, to } = geometry;
  const barOf = (step) => geometry.bars.find((bar) => bar.each === each && bar.row?.step === step);
  const middle = (bar) => bar.top + bar.height / 2;
  const lines = [];
  const windows = [];
  for (const bar of each.steps.map((row) => barOf(row.step)).filter(Boolean)) {
    const { step } = bar.row;
    for (const before of (ruleOf(floor, each, step)?.after ?? []).map(barOf).filter(Boolean)) {
      const [left, right] = [x(before.end), x(bar.start)];
      const turn = Math.max(left, right - 10);
      lines.push(h("path", { d: `M${left} ${middle(before)}H${turn}V${middle(bar)}H${right}` }));
    }
    const window = waitWindow(floor, each, step);
    if (window?.closes && bar.row.status === "planned") {
      const text = `${window.name} ${clock(window.opens)}–${clock(window.closes)}`;
      const row = rows.get(bar.resource);
      const label = windows.length === 0 && h("span", { class: row.top === 0 && "under" }, text);
      windows.push(h("div.window", { title: text, style: box(window.opens, window.closes, row) }, label));
    }
  }
  return [h("svg.path", { width: x(to), height: geometry.fullHeight, "aria-hidden": "true" }, lines), windows];
}

export function ghosts(floor, { box, rows }) {
  const found = [];
  for (const before of floor.live.cases.values()) {
    for (const old of before.steps.filter((row) => row.status === "planned")) {
      const row = rowOf(floor.cases.get(before.id), old.step);
      const [resource] = old.resources;
      if (rows.has(resource) && (row?.start !== old.start || row.resources[0] !== resource)) {
        found.push(h("div.ghost", { style: box(old.start, old.end, rows.get(resource)) }));
      }
    }
  }
  return h("div.ghosts", null, found);
}
