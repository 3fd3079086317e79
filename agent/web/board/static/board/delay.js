// How long a patient waits. It is worked out here, as agent/core/state/delays.py does it, because
// it has to follow the clock and a what-if.

import { greatest } from "../common/lists.js";
import { MINUTE } from "../common/time.js";
import { expectedBy, isHere, rowOf, specsOf } from "./cases.js";

const EMERGENCY_GRACE = 5 * MINUTE;

/** @param {Case} theCase @param {Instant} now */
function isOverdue(theCase, now) {
  const grace = theCase.priority === "emergency" ? EMERGENCY_GRACE : 0;
  return !isHere(theCase) && now > expectedBy(theCase) + grace;
}

/**
 * All the waiting before the last step with the patient, less the required waits. Null for a case
 * that has no place, and for an overdue patient.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {Instant} now
 */
export function delayOf(floor, theCase, now) {
  const visit = specsOf(floor, theCase).filter((spec) => spec.in_visit);
  const placed = visit.length > 0 && visit.every((spec) => rowOf(theCase, spec.id));
  if (!placed || isOverdue(theCase, now)) return null;
  const due = expectedBy(
    theCase.priority === "emergency" ? { ...theCase, deadline: null } : theCase,
  );
  let freeFrom = Math.max(due, theCase.arrived_at ?? 0);
  let delay = 0;
  for (const spec of visit) {
    const { start, end } = rowOf(theCase, spec.id);
    const ready = greatest(spec.after.map((name) => rowOf(theCase, name).end)) + spec.min_wait;
    freeFrom = Math.max(freeFrom, ready);
    delay += Math.max(0, start - freeFrom);
    freeFrom = Math.max(freeFrom, end);
  }
  return delay;
}

/**
 * The steps of the visit that have not started, in the procedure's order.
 * @param {Floor} floor
 * @param {Case} theCase
 */
export const visitToCome = (floor, theCase) =>
  specsOf(floor, theCase)
    .map((spec) => ({ spec, row: rowOf(theCase, spec.id) }))
    .filter(({ spec, row }) => spec.in_visit && row?.status === "planned");
