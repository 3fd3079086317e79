// A bar for each step and hold. Its state shows in its mark and its outline, as well as its colour.

import { app } from "../board/app.js";
import { isHere, pinOf, PRIORITY_MARKS, secondsOver } from "../board/cases.js";
import { deselect, isKeyed, select } from "../board/selection.js";
import { h, remembering } from "../common/dom.js";
import { between, dayNumber } from "../common/time.js";
import { barLabel } from "./bar-label.js";
import { moveCursor, tabStop } from "./cursor.js";

const STATES = {
  done: { mark: "✓", name: "Done" },
  running: { mark: "▶", name: "Running" },
  here: { mark: "●", name: "Patient here" },
  planned: { mark: "", name: "Planned" },
  occupied: { mark: "●", name: "Occupied" },
  reserved: { mark: "", name: "Reserved" },
};
const LONG_REMS = 7;

const drawnBefore = new Map();

export function bars(floor, geometry, now) {
  const alerted = new Set(floor.alerts.map((alert) => alert.case));
  const stop = tabStop(geometry, now);
  const remembered = remembering(drawnBefore);
  const today = dayNumber(now);
  const describe = (placed) => {
    const state = stateOf(placed, now);
    const look = {
      state,
      moved: Boolean(floor.live) && differs(floor.live, placed),
      alerted: state !== "done" && alerted.has(placed.each.id),
      over: Boolean(placed.row && secondsOver(placed.row, now)),
      chosen: app.selected?.case === placed.each.id,
      tabStop: placed.key === stop,
      rem: geometry.rem,
      ...geometry.box(placed.start, placed.end, placed),
    };
    const inputs = [placed.each, today, ...Object.values(look)];
    return remembered(placed.key, inputs, () => bar(placed, look, now));
  };
  return h(
    "div.bars",
    {
      role: "group",
      "aria-label": "Steps. The arrow keys move between them.",
      onkeydown: (event) => moveCursor(event, geometry),
    },
    geometry.bars.map(describe),
  );
}

function stateOf({ each, row, inUse, end }, now) {
  if (!row) return inUse ? "occupied" : end > now ? "reserved" : "done";
  return row.status === "planned" && isHere(each) ? "here" : row.status;
}

/** Each as its mark and its words. */
function notesOn({ each, row }, { state, moved, alerted, over }) {
  const priority = state !== "done" && PRIORITY_MARKS[each.priority];
  return [
    moved && ["↷", "would move"],
    priority && [priority, each.priority],
    alerted && ["⚠", "has an alert"],
    row && pinOf(each, row.step) && ["⚑", "pinned"],
    over && ["+", "running over"],
  ].filter(Boolean);
}

function bar(placed, look, now) {
  const { key, each, row, resource, start, end } = placed;
  const { state, chosen, moved, rem, left, top, width, height } = look;
  const open = state !== "done";
  const notes = notesOn(placed, look);
  const what = `${each.id} ${row ? `${row.step} on` : "holds"} ${resource}`;
  const standing = STATES[state].name.toLowerCase();
  const description = [
    what,
    between(start, end, now),
    standing,
    ...notes.map(([, words]) => words),
  ].join(", ");
  const marks = notes.map(([mark]) => mark).join("") + STATES[state].mark;
  const step = row?.step ?? (open ? standing : "");
  const long = width > LONG_REMS * rem;
  return h(
    "button.bar",
    {
      key,
      class: [
        state,
        !row && "hold",
        open && each.priority,
        chosen && "chosen",
        moved && "moved",
        long && "long",
      ],
      style: { left, top, height, width: Math.max(3, width - 1) },
      title: description,
      "aria-label": description,
      "aria-pressed": String(chosen),
      "data-key": key,
      tabindex: look.tabStop ? 0 : -1,
      onclick: (event) =>
        chosen && !isKeyed(event) ? deselect() : select({ case: each.id }, isKeyed(event)),
    },
    barLabel({ id: each.id, step, marks }, width / rem, height / rem),
  );
}

function differs(live, { each, row, resource, start }) {
  const before = live.cases.get(each.id);
  const same = row
    ? before?.steps.some(
        (old) => old.step === row.step && old.start === start && old.resources.includes(resource),
      )
    : before?.holds.some((old) => old.resource === resource && old.start === start);
  return !same;
}

export function legend(floor) {
  const entry = (classes, mark, name) =>
    h("li", null, h("span.swatch", { class: classes }, mark), name);
  const state = (name, shape) => entry([name, shape], STATES[name].mark, STATES[name].name);
  const holds = [...floor.procedures.values()].some((procedure) => procedure.holds.length);
  return h(
    "ul.legend",
    { "aria-label": "Legend" },
    ["done", "running", "here", "planned"].map((name) => state(name)),
    holds && ["occupied", "reserved"].map((name) => state(name, "hold")),
    floor.live
      ? [entry("moved", "↷", "Would move"), entry("ghost", "", "From here")]
      : [entry("urgent", "!", "Urgent"), entry("planned", "⚑", "Pinned")],
  );
}
