// The selected case's history: what was reported, when, and by whom. The newest comes first.

import { app, update } from "../board/app.js";
import { boardPath } from "../board/floor.js";
import { h } from "../common/dom.js";
import { request } from "../common/http.js";
import { when } from "../common/time.js";

const SHOWN_AT_ONCE = 6;
const RETRY_MS = 3000;

/** @type {Record<string, (step: string, at: string) => string>} */
const WORDS = {
  "case.booked": (_, at) => (at ? `Booked for ${at}` : "Booking sent or edited"),
  "case.announced": (_, at) => `RIS told ${at}`,
  "case.told": (_, at) => (at ? `Told ${at}` : "Told: no time for now"),
  "case.cancelled": () => "Cancelled",
  "case.no_show": () => "No-show",
  "case.reinstated": () => "Reinstated",
  "patient.arrived": () => "Arrived",
  "patient.delayed": (_, at) => `Not here, expected ${at}`,
  "step.started": (step) => `${step} started`,
  "step.delayed": (step, at) => `${step} to end at ${at}`,
  "step.completed": (step) => `${step} finished`,
  "step.aborted": (step) => `${step} stopped, to be redone`,
  "step.reset": (step) => `${step}: report taken back`,
  "step.pinned": (step, at) => (at ? `${step} pinned to ${at}` : `${step} pinned`),
  "step.unpinned": (step) => `${step} unpinned`,
};

const ROLES = new Map([
  ["@first", "First step"],
  ["@dose", "Dose"],
  ["@scan", "Scan"],
  ["@last_scan", "Last scan"],
]);

/** @type {{ subject?: string, version?: string, events?: PastEvent[], problem?: string }} */
let fetched = {};

/** @param {Case} theCase @param {Instant} now */
export function historySection(theCase, now) {
  const live = app.floor.cases.get(theCase.id);
  if (!live) return null;
  refresh(live);
  const { events, problem } = fetched;
  const rows = (events ?? []).map((event) => row(event, now)).reverse();
  const older = rows.slice(SHOWN_AT_ONCE);
  return h(
    "div.history",
    { role: "group", "aria-label": "History" },
    h("h3", null, "History"),
    problem && h("p.problem", null, `It cannot be read just now: ${problem}.`),
    events?.length === 0 && h("p.muted", null, "Nothing since Slotwise was upgraded."),
    h("ol", null, rows.slice(0, SHOWN_AT_ONCE)),
    older.length > 0 &&
      h("details", null, h("summary.muted", null, `${older.length} earlier`), h("ol", null, older)),
  );
}

/** @param {Case} theCase */
async function refresh({ id, events: count, last_change, told }) {
  const { facility, session } = app;
  const subject = JSON.stringify([facility, id, session?.role]);
  const version = JSON.stringify([count, last_change, told]);
  if (fetched.subject === subject && fetched.version === version) return;
  const own = { ...(fetched.subject === subject && fetched), subject, version };
  fetched = own;
  try {
    own.events = await request(boardPath(facility, "history", { case: id }));
    own.problem = null;
  } catch (error) {
    own.problem = error.message;
    setTimeout(() => Object.assign(own, { version: null }), RETRY_MS);
  }
  update();
}

/** @param {PastEvent} event @param {Instant} now */
function row({ type, time, step, moment, sent_by, corrected_at }, now) {
  const what = WORDS[type]?.(ROLES.get(step) ?? step, moment && when(moment, now)) ?? type;
  return h(
    "li",
    null,
    h("time", null, when(corrected_at ?? time, now)),
    h("span", null, corrected_at ? `${what} at ${when(time, now)} (correction)` : what),
    sent_by && h("span.muted.sender", { title: sent_by }, sent_by),
  );
}
