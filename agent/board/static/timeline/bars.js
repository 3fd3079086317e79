// A bar for each step and hold. Its state shows in its mark and its outline, as well as its colour.

import { app } from "../board/app.js";
import { isHere, pinOf, PRIORITY_MARKS, secondsOver } from "../board/cases.js";
import { deselect, isKeyed, select } from "../board/selection.js";
import { h } from "../common/dom.js";
import { between } from "../common/time.js";
import { moveCursor, tabStop } from "./cursor.js";

const STATES = {
  done: { mark: "✓", name: "Done" },
  running: { mark: "▶", name: "Running" },
  here: { mark: "●", name: "Planned, patient here" },
  planned: { mark: "", name: "Planned" },
  hold: { mark: "", name: "Held" },
};
const REMS_A_LETTER = 0.56;

export function bars(floor, geometry, now) {
  const alerted = new Set(floor.alerts.map((alert) => alert.case));
  const stop = tabStop(geometry, now);
  return h(
    "div.bars",
    { role: "group", "aria-label": "Steps. The arrow keys move between them.", onkeydown: (e) => moveCursor(e, geometry) },
    geometry.bars.map((each) => bar(each, geometry, { now, alerted, stop, live: floor.live })),
  );
}

function bar(placed, geometry, { now, alerted, stop, live }) {
  const { key, each, row, resource, start, end } = placed;
  const state = !row ? "hold" : row.status === "planned" && isHere(each) ? "here" : row.status;
  const open = row ? state !== "done" : end > now;
  const notes = [
    open && PRIORITY_MARKS[each.priority] && [PRIORITY_MARKS[each.priority], each.priority],
    open && alerted.has(each.id) && ["⚠", "has an alert"],
    row && pinOf(each, row.step) && ["⚑", "pinned"],
    row && secondsOver(row, now) && ["+", "running over"],
  ].filter(Boolean);
  const chosen = app.selected?.case === each.id;
  const style = geometry.box(start, end, placed);
  const what = `${each.id} ${row ? `${row.step} on` : "holds"} ${resource}, ${between(start, end, now)}`;
  const description = [what, row && STATES[state].name.toLowerCase(), ...notes.map(([, words]) => words)];
  const classes = [state, !open && "done", open && each.priority, chosen && "chosen", live && differs(live, placed) && "moved"];
  return h(
    "button.bar",
    {
      key,
      class: classes.filter(Boolean).join(" "),
      style: { ...style, width: Math.max(3, style.width - 1) },
      title: description.filter(Boolean).join(", "),
      "aria-label": description.filter(Boolean).join(", "),
      "aria-pressed": String(chosen),
      "data-key": key,
      tabindex: key === stop ? 0 : -1,
      onclick: (event) => (chosen && !isKeyed(event) ? deselect() : select({ case: each.id }, isKeyed(event))),
    },
    label(placed, notes.map(([mark]) => mark).join("") + STATES[state].mark, style, geometry.rem),
  );
}

/** As much as fits. Of a long id that is its end, where ids differ. */
function label({ each, row }, marks, { width, height }, rem) {
  const letters = Math.floor((width / rem - 0.4) / REMS_A_LETTER);
  const twoLines = height >= 2.2 * rem;
  const forId = twoLines || letters < marks.length + 3 ? letters : letters - marks.length;
  if (forId < Math.min(each.id.length, 3)) return h("b", null, marks);
  const id = each.id.length <= forId ? each.id : `…${each.id.slice(1 - forId)}`;
  const step = row?.step ?? "held";
  if (twoLines) {
    const fits = marks.length + step.length <= letters + 1;
    return [h("b", null, id), h("span", null, marks, fits && ` ${step}`)];
  }
  const fits = forId >= id.length + step.length + 1;
  return h("b", null, marks && forId < letters && h("i", null, marks), id, fits && h("span", null, ` ${step}`));
}

function differs(live, { each, row, resource, start }) {
  const before = live.cases.get(each.id);
  const same = row
    ? before?.steps.some((old) => old.step === row.step && old.start === start && old.resources.includes(resource))
    : before?.holds.some((old) => old.resource === resource && old.start === start);
  return !same;
}

export function legend(floor) {
  const entry = (classes, mark, name) => h("li", null, h("span.swatch", { class: classes }, mark), name);
  const holds = [...floor.procedures.values()].some((procedure) => procedure.holds.length);
  return h(
    "ul.legend",
    { "aria-label": "Legend" },
    Object.entries(STATES).map(([state, { mark, name }]) => (holds || state !== "hold") && entry(state, mark, name)),
    entry("planned urgent", "!", "Urgent"),
    entry("planned", "⚑", "Pinned"),
    floor.live && entry("ghost", "", "Where it is now"),
  );
}
