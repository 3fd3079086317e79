// The facts about one patient: what they may not use, and how they read.

import { toInstant, when } from "../common/time.js";

/** @param {Procedure} procedure */
export const requirementsOf = (procedure) => [
  ...procedure.steps.flatMap((spec) => spec.choices),
  ...procedure.holds.map((hold) => hold.any_of),
];

/** @param {Case} theCase */
export const isRestricted = (theCase) =>
  Boolean(theCase.only_resources?.length || theCase.never_resources?.length);

/**
 * What the restrictions leave of one list of alternatives.
 * @param {Case} theCase
 * @param {string[]} names
 */
export function allowed(theCase, names) {
  const only = names.filter((name) => theCase.only_resources?.includes(name));
  return (only.length ? only : names).filter((name) => !theCase.never_resources?.includes(name));
}

/** @param {Case} theCase */
export function restrictionText({ only_resources: only, never_resources: never }) {
  const parts = [
    only?.length && `Only ${only.join(" or ")}`,
    never?.length && `Never ${never.join(" or ")}`,
  ];
  return parts.filter(Boolean).join(". ");
}

/** @param {Case} theCase @param {Instant} now */
export function timingTexts({ deadline, step_minutes }, now) {
  return [
    deadline && `finish by ${when(deadline, now)}`,
    ...Object.entries(step_minutes ?? {}).map(([step, minutes]) => `${step} takes ${minutes} min`),
  ];
}

/**
 * A case as a booking would leave it, for a what-if. `known` is missing for a new one.
 * @param {Case | undefined} known
 * @param {FloorEvent<"case.booked">} event
 * @param {Instant} now
 * @returns {Case}
 */
export function asBooked(known, { appointment, keep_appointment, finish_by, ...event }, now) {
  /** @type {Partial<Case>} */
  const blank = { priority: "routine", aliases: [], steps: [], pins: [] };
  const given = Object.entries(event).filter(([, value]) => value !== undefined);
  const theCase = { ...blank, ...known, ...Object.fromEntries(given) };
  if (!(known && keep_appointment))
    theCase.appointment = appointment ? toInstant(appointment) : now;
  if (finish_by !== undefined) theCase.deadline = finish_by ? toInstant(finish_by) : null;
  return { ...theCase, id: event.case, status: "booked" };
}

/**
 * The other cases with its patient key. A viewer is sent no keys, and so sees none.
 * @param {Floor} floor
 * @param {Case} theCase
 */
export function samePatient(floor, theCase) {
  const key = floor.confidential.get(theCase.id)?.patient_key;
  return [...floor.confidential.values()]
    .filter((other) => key && other.patient_key === key && other.case !== theCase.id)
    .map((other) => floor.cases.get(other.case));
}
