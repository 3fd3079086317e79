// Why a planned step starts when it does: the rule or the neighbour that it lies against.

import { expectedBy, isHere, pinOf, rowOf, specOf, waitWindow } from "../board/cases.js";
import { samePatient } from "../board/facts.js";
import { inForce, outagesOf, unitsDown, usesOf } from "../board/floor.js";
import { whyIdle } from "../board/forecasts.js";
import { unitsOnShift } from "../board/roster.js";
import { duration, MINUTE, when } from "../common/time.js";

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row @param {Instant} now */
export function whyThen(floor, theCase, row, now) {
  /** @param {Instant} at @param {number} [gap] */
  const touches = (at, gap = 0) => at != null && at <= row.start && row.start - at < MINUTE + gap;
  if (pinOf(theCase, row.step)?.start === row.start) return "It is pinned to this time.";
  return (
    whyIdle(floor, theCase, row) ??
    byItsOwnCase(floor, theCase, row, touches, now) ??
    byItsTracer(floor, row, touches, now) ??
    byItsResources(floor, theCase, row, touches, now) ??
    byItsOtherExam(floor, theCase, touches) ??
    (row.start - now < MINUTE ? "It is due now." : null) ??
    byALaterStep(floor, theCase, row) ??
    (row.end <= theCase.deadline
      ? `It fills a gap before ${when(theCase.deadline, now)}.`
      : null) ??
    "Nothing ends just before it. The planner chose this time for the day as a whole, " +
      "or kept it so as not to move people."
  );
}

/**
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {StepRow} row
 * @param {(at: Instant, gap?: number) => boolean} touches
 * @param {Instant} now
 */
function byItsOwnCase(floor, theCase, row, touches, now) {
  const after = specOf(floor, theCase, row.step)?.after ?? [];
  const wait = waitWindow(floor, theCase, row.step);
  if (wait && wait.opens > wait.since && touches(wait.opens)) {
    return `It is as early as its wait of ${duration(wait.opens - wait.since)} allows.`;
  }
  const before = after.find((step) => touches(rowOf(theCase, step)?.end));
  if (before) {
    // A planned step before it may have been moved up to it, and is then not the cause.
    const cause =
      rowOf(theCase, before).status === "planned" &&
      byItsResources(floor, theCase, row, touches, now);
    return cause || `It follows straight on from ${before}.`;
  }
  if (after.length) return null;
  if (theCase.expected_at > theCase.appointment && touches(theCase.expected_at))
    return `The patient is not expected before ${when(theCase.expected_at, now)}.`;
  if (touches(theCase.appointment)) return "It is on time for the appointment.";
  if (row.start < theCase.appointment) return "The patient is here, so it can start early.";
  return !isHere(theCase) && touches(now) && now > expectedBy(theCase)
    ? "The patient is overdue, and can start on arrival."
    : null;
}

/**
 * @param {Floor} floor
 * @param {StepRow} row
 * @param {(at: Instant, gap?: number) => boolean} touches
 * @param {Instant} now
 */
function byItsTracer(floor, row, touches, now) {
  const batch = floor.batches.find((each) => each.id === row.batch);
  if (batch?.status !== "expected" || !touches(Math.max(batch.arrives_at, now))) return null;
  return `It waits for batch ${batch.id}, due at ${when(batch.arrives_at, now)}.`;
}

/**
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {StepRow} row
 * @param {(at: Instant, gap?: number) => boolean} touches
 * @param {Instant} now
 */
function byItsResources(floor, theCase, row, touches, now) {
  const held = theCase.holds
    .filter((hold) => hold.start === row.start)
    .map((hold) => hold.resource);
  for (const name of [...row.resources, ...held]) {
    const outage = outagesOf(floor, name).find(({ end }) => touches(end));
    if (outage) return `${name} is down until ${when(outage.end, now)}.`;
    if (floor.hours.get(name)?.open.some(([opens]) => touches(opens))) return `${name} opens then.`;
    const joins = unitsOnShift(floor, name, row.start) > unitsOnShift(floor, name, row.start - 1);
    if (joins) return `More of ${name} come on shift then.`;
    const block = floor.blocks.find((b) => b.lab === name && b.released_at > now && touches(b.end));
    if (block) return `${name} is kept for ${block.group} until then.`;
    if (hadFreeUnit(floor, name, row.start - MINUTE)) continue;
    const gap = floor.resources.get(name)?.longest_changeover ?? 0;
    for (const other of floor.cases.values()) {
      const use = other !== theCase && usesOf(other, name).find(({ end }) => touches(end, gap));
      if (!use) continue;
      const changeover = row.start - use.end >= MINUTE ? ", and then needs its changeover" : "";
      return `${name} has ${other.id} until ${when(use.end, now)}${changeover}.`;
    }
  }
  return null;
}

/**
 * A resource with several units holds nobody up while one of them is free.
 * @param {Floor} floor
 * @param {string} name
 * @param {Instant} at
 */
function hadFreeUnit(floor, name, at) {
  const capacity = floor.resources.get(name)?.capacity ?? 1;
  const uses = [...floor.cases.values()].flatMap((theCase) => usesOf(theCase, name));
  const taken = uses.filter((use) => inForce(use, at)).length;
  return capacity > 1 && taken + unitsDown(floor, name, at) < unitsOnShift(floor, name, at);
}

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row */
function byALaterStep(floor, theCase, row) {
  const bound = theCase.steps.find((later) => {
    const spec = specOf(floor, theCase, later.step);
    return spec?.after.includes(row.step) && spec.max_wait !== null;
  });
  if (bound) return `It is timed to fit ${bound.step}, which has to follow it within a set wait.`;
  const next = theCase.steps.find((later) => later.start === row.end);
  return next ? `It is timed to lead straight into ${next.step}.` : null;
}

/** @param {Floor} floor @param {Case} theCase @param {(at: Instant) => boolean} touches */
function byItsOtherExam(floor, theCase, touches) {
  const other = samePatient(floor, theCase).find(({ steps }) => steps.some((r) => touches(r.end)));
  return other ? `The patient is in ${other.id} until then.` : null;
}
