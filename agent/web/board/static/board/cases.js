// Reading a case: how far it has come, and what is next.

import { greatest } from "../common/lists.js";
import { duration, MINUTE, when } from "../common/time.js";

/** @param {Floor} floor @param {Case} theCase */
export const specsOf = (floor, theCase) => floor.procedures.get(theCase.procedure)?.steps ?? [];
/** @param {Floor} floor @param {Case} theCase @param {string} step */
export const specOf = (floor, theCase, step) =>
  specsOf(floor, theCase).find((spec) => spec.id === step);
/** @param {Case} theCase @param {string} step */
export const rowOf = (theCase, step) => theCase.steps.find((row) => row.step === step);
/** @param {Case} theCase @param {string} step */
export const pinOf = (theCase, step) => theCase.pins.find((pin) => pin.step === step);
/** @param {Case} theCase */
export const isHere = (theCase) => theCase.arrived_at != null;
/** @param {Case} theCase */
export const hasBegun = (theCase) => theCase.steps.some((row) => row.status !== "planned");
/**
 * A patient who may go at any time before a deadline is not late until then.
 * @param {Case} theCase
 */
export const expectedBy = ({ appointment, expected_at, deadline }) =>
  Math.max(appointment, expected_at ?? 0, deadline ?? 0);

/** @param {Floor} floor @param {Case} theCase */
export function isFinished(floor, theCase) {
  const done = theCase.steps.filter((row) => row.status === "done").length;
  return done > 0 && done === specsOf(floor, theCase).length;
}

/**
 * The step to finish or, with none running, the one to start.
 * @param {Case} theCase
 */
export function currentRow(theCase) {
  const planned = theCase.steps.filter((row) => row.status === "planned");
  const running = theCase.steps.find((row) => row.status === "running");
  return running ?? planned.sort((a, b) => a.start - b.start)[0];
}

/**
 * When a step may start, by its wait after the steps before. Null if it has no wait.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {string} step
 */
export function waitWindow(floor, theCase, step) {
  const spec = specOf(floor, theCase, step);
  if (!spec?.after.length || (!spec.min_wait && spec.max_wait === null)) return null;
  const before = spec.after.map((name) => rowOf(theCase, name));
  if (!before.every(Boolean)) return null;
  const since = greatest(before.map((row) => row.end));
  const uptake = spec.after.some((name) => specOf(floor, theCase, name).tracer);
  return {
    name: uptake ? "Uptake window" : "Start window",
    uptake,
    since,
    opens: since + spec.min_wait,
    closes: spec.max_wait === null ? null : since + spec.max_wait,
  };
}

/**
 * The holds that begin with a step, each with the resource that the plan gives it.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {string} step
 */
export function holdsFrom(floor, theCase, step) {
  const holds = floor.procedures.get(theCase.procedure)?.holds ?? [];
  /** @param {number} place */
  const planned = (place) =>
    holds.length === theCase.holds.length ? theCase.holds[place].resource : null;
  return holds
    .map((hold, place) => ({ ...hold, resource: planned(place) }))
    .filter((hold) => hold.from === step);
}

/** @param {StepRow} row @param {Instant} now */
export const secondsOver = (row, now) =>
  row.status === "running" && now - row.due >= MINUTE ? now - row.due : 0;

/**
 * In a few words.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {Instant} now
 */
export function statusText(floor, theCase, now) {
  if (theCase.status !== "booked") return theCase.status === "no_show" ? "No-show" : "Cancelled";
  if (isFinished(floor, theCase)) return "Finished";
  if (floor.unscheduled.has(theCase.id)) return "Unscheduled";
  const row = currentRow(theCase);
  if (!row) return `Booked for ${when(theCase.appointment, now)}`;
  if (row.status === "running") {
    const over = secondsOver(row, now);
    return over ? `Running ${duration(over)} over` : "Running";
  }
  if (hasBegun(theCase))
    return waitWindow(floor, theCase, row.step)?.uptake ? "In uptake" : "Between steps";
  if (isHere(theCase)) return "Here, waiting";
  const overdue = now - expectedBy(theCase);
  if (overdue >= MINUTE) return `${duration(overdue)} overdue`;
  if (theCase.deadline > now && !(theCase.expected_at > now))
    return `Any time before ${when(theCase.deadline, now)}`;
  return theCase.expected_at > theCase.appointment
    ? `Late, due ${when(theCase.expected_at, now)}`
    : "Not here yet";
}

/** @type {Partial<Record<Priority, string>>} */
export const PRIORITY_MARKS = { urgent: "!", emergency: "!!" };
