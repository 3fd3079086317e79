// A bar for each step and hold. Its state shows in its mark and its outline, as well as its colour.

import { app } from "../board/app.js";
import { isHere, PRIORITY_MARKS, pinOf, secondsOver } from "../board/cases.js";
import { delayOf } from "../board/delay.js";
import { isRestricted, restrictionText } from "../board/facts.js";
import { windowRisk } from "../board/forecasts.js";
import { deselect, isKeyboardClick, select } from "../board/selection.js";
import { h, memoizer } from "../common/dom.js";
import { between, dayNumber, duration, MINUTE } from "../common/time.js";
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

const drawnCache = new Map();

/** @param {Floor} floor @param {Geometry} geometry @param {Instant} now */
export function bars(floor, geometry, now) {
  const alerted = new Set(floor.alerts.map((alert) => alert.case));
  const overruns = floor.alerts.filter((alert) => alert.kind === "overrun");
  const stop = tabStop(geometry, now);
  const memoized = memoizer(drawnCache);
  const today = dayNumber(now);
  /** @param {Bar} placed */
  const describe = (placed) => {
    const state = stateOf(placed, now);
    const look = {
      state,
      moved: Boolean(floor.live) && differs(floor.live, placed),
      alerted: state !== "done" && alerted.has(placed.theCase.id),
      over:
        Boolean(placed.row && secondsOver(placed.row, now)) ||
        overruns.some(
          (alert) => alert.case === placed.theCase.id && alert.step === placed.row?.step,
        ),
      risk: placed.row?.status === "planned" && highRisk(floor, placed.theCase),
      noted: Boolean(floor.confidential.get(placed.theCase.id)?.board_note),
      delay:
        placed.row?.status === "planned"
          ? Math.round(delayOf(floor, placed.theCase, now) / MINUTE)
          : 0,
      chosen: app.selected?.case === placed.theCase.id,
      tabStop: placed.key === stop,
      rem: geometry.rem,
      ...geometry.box(placed.start, placed.end, placed),
    };
    const inputs = [placed.theCase, today, ...Object.values(look)];
    return memoized(placed.key, inputs, () => bar(placed, look, now));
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

/** @param {Floor} floor @param {Case} theCase */
function highRisk(floor, theCase) {
  const risk = windowRisk(floor, theCase.id);
  return risk?.high && risk.percent;
}

/** @param {Bar} bar @param {Instant} now @returns {BarState} */
function stateOf({ theCase, row, inUse, end }, now) {
  if (!row) return inUse ? "occupied" : end > now ? "reserved" : "done";
  return row.status === "planned" && isHere(theCase) ? "here" : row.status;
}

/**
 * Each as its mark and its words.
 * @param {Bar} bar
 * @param {BarLook} look
 */
function notesOn({ theCase, row }, { state, moved, alerted, risk, over, noted }) {
  const priority = state !== "done" && PRIORITY_MARKS[theCase.priority];
  return [
    moved && ["↷", "would move"],
    state !== "done" && isRestricted(theCase) && ["⊘", restrictionText(theCase)],
    priority && [priority, theCase.priority],
    alerted && ["⚠", "has an alert"],
    risk && ["◔", `${risk} chance of missing its window`],
    row && pinOf(theCase, row.step) && ["⚑", "pinned"],
    over && ["+", "running over"],
    state !== "done" && noted && ["✎", "has a note"],
  ].filter(Boolean);
}

/** @param {Bar} placed @param {BarLook} look @param {Instant} now */
function bar(placed, look, now) {
  const { key, theCase, row, resource, start, end } = placed;
  const { state, chosen, moved, rem, left, top, width, height } = look;
  const open = state !== "done";
  const notes = notesOn(placed, look);
  const what = `${theCase.id} ${row ? `${row.step} on` : "holds"} ${resource}`;
  const stateName = STATES[state].name.toLowerCase();
  const description = [
    what,
    between(start, end, now),
    stateName,
    ...notes.map(([, words]) => words),
  ].join(", ");
  const marks = notes.map(([mark]) => mark).join("") + STATES[state].mark;
  const step = row?.step ?? (open ? stateName : "");
  const long = width > LONG_REMS * rem;
  return h(
    "button.bar",
    {
      key,
      class: [
        state,
        !row && "hold",
        open && theCase.priority,
        open && isRestricted(theCase) && "restricted",
        look.over && "over",
        chosen && "chosen",
        moved && "moved",
        long && "long",
      ],
      style: { left, top, height, width: Math.max(3, width - 1) },
      title: look.delay ? `${description}, delay ${duration(look.delay * MINUTE)}` : description,
      "aria-label": description,
      "aria-pressed": String(chosen),
      "data-key": key,
      tabindex: look.tabStop ? 0 : -1,
      onclick: (event) =>
        chosen && !isKeyboardClick(event)
          ? deselect()
          : select({ case: theCase.id }, isKeyboardClick(event)),
    },
    barLabel({ id: theCase.id, step, marks }, width / rem, height / rem),
  );
}

/** @param {Floor} live @param {Bar} bar */
function differs(live, { theCase, row, resource, start }) {
  const before = live.cases.get(theCase.id);
  const same = row
    ? before?.steps.some(
        (old) => old.step === row.step && old.start === start && old.resources.includes(resource),
      )
    : before?.holds.some((old) => old.resource === resource && old.start === start);
  return !same;
}

/** @param {Floor} floor */
export function legend(floor) {
  /** @param {string | string[]} classes @param {string} mark @param {string} name */
  const entry = (classes, mark, name) =>
    h("li", null, h("span.swatch", { class: classes }, mark), name);
  /** @param {BarState} name @param {string} [shape] */
  const state = (name, shape) => entry([name, shape], STATES[name].mark, STATES[name].name);
  const holds = [...floor.procedures.values()].some((procedure) => procedure.holds.length);
  return h(
    "ul.legend",
    { "aria-label": "Legend" },
    [state("done"), state("running"), state("here"), state("planned")],
    holds && [state("occupied", "hold"), state("reserved", "hold")],
    floor.live
      ? [entry("moved", "↷", "Would move"), entry("ghost", "", "From here")]
      : [
          entry("urgent", "!", "Urgent"),
          entry("planned", "⚑", "Pinned"),
          entry("restricted", "⊘", "Restricted"),
        ],
  );
}
