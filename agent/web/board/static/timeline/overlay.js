// What is drawn for a reason: the selected case's path, and where a what-if takes steps from.

import { rowOf, specOf, waitWindow } from "../board/cases.js";
import { h } from "../common/dom.js";
import { clock } from "../common/time.js";

/** @param {Floor} floor @param {Geometry} geometry @param {Case} theCase */
export function path(floor, geometry, theCase) {
  const { x, box, rows, to } = geometry;
  /** @param {string} step */
  const barOf = (step) =>
    geometry.bars.find((bar) => bar.theCase === theCase && bar.row?.step === step);
  /** @param {Bar} bar */
  const middle = (bar) => bar.top + bar.height / 2;
  const lines = [];
  /** @type {VNode[]} */
  const windows = [];
  for (const bar of theCase.steps.map((row) => barOf(row.step)).filter(Boolean)) {
    const { step } = bar.row;
    for (const before of (specOf(floor, theCase, step)?.after ?? []).map(barOf).filter(Boolean)) {
      const [left, right] = [x(before.end), x(bar.start)];
      const turn = Math.max(left, right - 10);
      lines.push(h("path", { d: `M${left} ${middle(before)}H${turn}V${middle(bar)}H${right}` }));
    }
    const wait = waitWindow(floor, theCase, step);
    if (wait?.closes && bar.row.status === "planned") {
      const text = `${wait.name} ${clock(wait.opens)}–${clock(wait.closes)}`;
      // The next one goes the whole height, where no bar can hide it.
      const first = windows.length === 0;
      const across = first ? { top: 0, height: geometry.fullHeight } : rows.get(bar.resource);
      windows.push(
        h(
          "div.window",
          { style: box(wait.opens, wait.closes, across) },
          first && h("span", null, text),
        ),
      );
    }
  }
  return [
    h("svg.path", { width: x(to), height: geometry.fullHeight, "aria-hidden": "true" }, lines),
    windows,
  ];
}

/** @param {Floor} floor @param {Geometry} geometry */
export function ghosts(floor, { box, rows }) {
  /** @param {TimelineRow} row */
  const inset = ({ top, head, height }) => ({ top: top + head + 2, height: height - head - 5 });
  const found = [];
  for (const before of floor.live.cases.values()) {
    for (const old of before.steps.filter((row) => row.status === "planned")) {
      const row = rowOf(floor.cases.get(before.id), old.step);
      const [resource] = old.resources;
      if (rows.has(resource) && (row?.start !== old.start || row.resources[0] !== resource)) {
        found.push(h("div.ghost", { style: box(old.start, old.end, inset(rows.get(resource))) }));
      }
    }
  }
  return h("div.ghosts", null, found);
}
