// Reading a case: how far it has come, and what is next.

import { greatest, least } from "../common/lists.js";
import { duration, MINUTE, when } from "../common/time.js";

export const rulesOf = (floor, each) => floor.procedures.get(each.procedure)?.steps ?? [];
export const ruleOf = (floor, each, step) => rulesOf(floor, each).find((rule) => rule.id === step);
export const rowOf = (each, step) => each.steps.find((row) => row.step === step);
export const pinOf = (each, step) => each.pins.find((pin) => pin.step === step);
export const isHere = (each) => each.arrived_at != null;
export const hasBegun = (each) => each.steps.some((row) => row.status !== "planned");
export const firstStart = (each) => least(each.steps.map((row) => row.start));

export function isFinished(floor, each) {
  const done = each.steps.filter((row) => row.status === "done").length;
  return done > 0 && done === rulesOf(floor, each).length;
}

/** The step to finish or, with none running, the one to start. */
export function currentRow(each) {
  const planned = each.steps.filter((row) => row.status === "planned");
  const running = each.steps.find((row) => row.status === "running");
  return running ?? planned.sort((a, b) => a.start - b.start)[0];
}

/** When a step may start, by its wait after the steps before. Null if it has no wait. */
export function waitWindow(floor, each, step) {
  const rule = ruleOf(floor, each, step);
  if (!rule?.after.length || (!rule.min_wait && rule.max_wait === null)) return null;
  const before = rule.after.map((name) => rowOf(each, name));
  if (!before.every(Boolean)) return null;
  const since = greatest(before.map((row) => row.end));
  const uptake = rule.after.some((name) => ruleOf(floor, each, name).tracer);
  return {
    name: uptake ? "Uptake window" : "Start window",
    uptake,
    since,
    opens: since + rule.min_wait,
    closes: rule.max_wait === null ? null : since + rule.max_wait,
  };
}

/** The holds that begin with a step, each with the resource that the plan gives it. */
export function holdsFrom(floor, each, step) {
  const holds = floor.procedures.get(each.procedure)?.holds ?? [];
  const planned = (place) =>
    holds.length === each.holds.length ? each.holds[place].resource : null;
  return holds
    .map((hold, place) => ({ ...hold, resource: planned(place) }))
    .filter((hold) => hold.from === step);
}

export const secondsOver = (row, now) =>
  row.status === "running" && now - row.due >= MINUTE ? now - row.due : 0;

/** In a few words. */
export function standing(floor, each, now) {
  if (each.status !== "booked") return each.status === "no_show" ? "No-show" : "Cancelled";
  if (isFinished(floor, each)) return "Finished";
  if (floor.unscheduled.has(each.id)) return "Unscheduled";
  const row = currentRow(each);
  if (!row) return `Booked for ${when(each.appointment, now)}`;
  if (row.status === "running") {
    const over = secondsOver(row, now);
    return over ? `Running ${duration(over)} over` : "Running";
  }
  if (hasBegun(each))
    return waitWindow(floor, each, row.step)?.uptake ? "In uptake" : "Between steps";
  if (isHere(each)) return "Here, waiting";
  const overdue = now - (each.expected_at ?? each.appointment);
  if (overdue >= MINUTE) return `${duration(overdue)} overdue`;
  return each.expected_at > each.appointment
    ? `Late, due ${when(each.expected_at, now)}`
    : "Not here yet";
}

export const PRIORITY_MARKS = { urgent: "!", emergency: "!!" };
