// A bar for each step and hold. Its state shows in its mark and its outline, as well as its colour.

import { app } from "../board/app.js";
import { isHere, pinOf, PRIORITY_MARKS, secondsOver } from "../board/cases.js";
import { deselect, isKeyed, select } from "../board/selection.js";
import { h } from "../common/dom.js";
import { between } from "../common/time.js";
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

export function bars(floor, geometry, now) {
  const alerted = new Set(floor.alerts.map((alert) => alert.case));
  const stop = tabStop(geometry, now);
  return h(
    "div.bars",
    {
      role: "group",
      "aria-label": "Steps. The arrow keys move between them.",
      onkeydown: (e) => moveCursor(e, geometry),
    },
    geometry.bars.map((each) => bar(each, geometry, { now, alerted, stop, live: floor.live })),
  );
}

function stateOf({ each, row, inUse, end }, now) {
  if (!row) return inUse ? "occupied" : end > now ? "reserved" : "done";
  return row.status === "planned" && isHere(each) ? "here" : row.status;
}

/** Each as its mark and its words. */
function notesOn({ each, row }, open, moved, { now, alerted }) {
  return [
    moved && ["↷", "would move"],
    open && PRIORITY_MARKS[each.priority] && [PRIORITY_MARKS[each.priority], each.priority],
    open && alerted.has(each.id) && ["⚠", "has an alert"],
    row && pinOf(each, row.step) && ["⚑", "pinned"],
    row && secondsOver(row, now) && ["+", "running over"],
  ].filter(Boolean);
}

function bar(placed, { box, rem }, context) {
  const { key, each, row, resource, start, end } = placed;
  const { now, stop, live } = context;
  const state = stateOf(placed, now);
  const open = state !== "done";
  const moved = live && differs(live, placed);
  const notes = notesOn(placed, open, moved, context);
  const chosen = app.selected?.case === each.id;
  const style = box(start, end, placed);
  const { mark, name } = STATES[state];
  const what = `${each.id} ${row ? `${row.step} on` : "holds"} ${resource}, ${between(start, end, now)}`;
  const description = [what, name.toLowerCase(), ...notes.map(([, words]) => words)].join(", ");
  const words = {
    id: each.id,
    step: row?.step ?? (open ? name.toLowerCase() : ""),
    marks: notes.map(([sign]) => sign).join("") + mark,
  };
  const long = style.width > LONG_REMS * rem;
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
      style: { ...style, width: Math.max(3, style.width - 1) },
      title: description,
      "aria-label": description,
      "aria-pressed": String(chosen),
      "data-key": key,
      tabindex: key === stop ? 0 : -1,
      onclick: (event) =>
        chosen && !isKeyed(event) ? deselect() : select({ case: each.id }, isKeyed(event)),
    },
    barLabel(words, style.width / rem, style.height / rem),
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
