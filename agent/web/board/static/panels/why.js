// Why a planned step starts when it does: the rule or the neighbour that it lies against.

import { isHere, pinOf, rowOf, ruleOf, waitWindow } from "../board/cases.js";
import { inForce, outagesOf, placesDown } from "../board/floor.js";
import { duration, MINUTE, when } from "../common/time.js";

export function whyThen(floor, each, row, now) {
  const touches = (at, gap = 0) => at != null && at <= row.start && row.start - at < MINUTE + gap;
  if (pinOf(each, row.step)?.start === row.start) return "It is pinned to this time.";
  return (
    byItsOwnCase(floor, each, row, touches, now) ??
    byItsTracer(floor, row, touches, now) ??
    byItsResources(floor, each, row, touches, now) ??
    (row.start - now < MINUTE ? "It is due now." : null) ??
    byALaterStep(floor, each, row) ??
    "Nothing ends just before it. The planner chose this time for the day as a whole, " +
      "or kept it so as not to move people."
  );
}

function byItsOwnCase(floor, each, row, touches, now) {
  const after = ruleOf(floor, each, row.step)?.after ?? [];
  const wait = waitWindow(floor, each, row.step);
  if (wait && wait.opens > wait.since && touches(wait.opens)) {
    return `It is as early as its wait of ${duration(wait.opens - wait.since)} allows.`;
  }
  const before = after.find((step) => touches(rowOf(each, step)?.end));
  if (before) return `It follows straight on from ${before}.`;
  if (after.length) return null;
  if (each.expected_at > each.appointment && touches(each.expected_at))
    return `The patient is not expected before ${when(each.expected_at, now)}.`;
  if (touches(each.appointment)) return "It is on time for the appointment.";
  if (row.start < each.appointment) return "The patient is here, so it can start early.";
  return !isHere(each) && touches(now) ? "The patient is overdue, and can start on arrival." : null;
}

function byItsTracer(floor, row, touches, now) {
  const batch = floor.batches.find((each) => each.id === row.batch);
  if (batch?.status !== "expected" || !touches(Math.max(batch.arrives_at, now))) return null;
  return `It waits for batch ${batch.id}, due at ${when(batch.arrives_at, now)}.`;
}

function byItsResources(floor, each, row, touches, now) {
  const held = each.holds.filter((hold) => hold.start === row.start).map((hold) => hold.resource);
  for (const name of [...row.resources, ...held]) {
    const outage = outagesOf(floor, name).find(({ end }) => touches(end));
    if (outage) return `${name} is down until ${when(outage.end, now)}.`;
    if (floor.hours.get(name)?.open.some(([opens]) => touches(opens))) return `${name} opens then.`;
    const block = floor.blocks.find((b) => b.lab === name && b.released_at > now && touches(b.end));
    if (block) return `${name} is kept for ${block.group} until then.`;
    if (hadRoom(floor, name, row.start - MINUTE)) continue;
    const gap = floor.resources.get(name)?.longest_changeover ?? 0;
    for (const other of floor.cases.values()) {
      const use = other !== each && usesOf(other, name).find(({ end }) => touches(end, gap));
      if (!use) continue;
      const changeover = row.start - use.end >= MINUTE ? ", and then needs its changeover" : "";
      return `${name} has ${other.id} until ${when(use.end, now)}${changeover}.`;
    }
  }
  return null;
}

/** A resource with several places holds nobody up while one of them is free. */
function hadRoom(floor, name, at) {
  const capacity = floor.resources.get(name)?.capacity ?? 1;
  const uses = [...floor.cases.values()].flatMap((each) => usesOf(each, name));
  const taken = uses.filter((use) => inForce(use, at)).length;
  return capacity > 1 && taken + placesDown(floor, name, at) < capacity;
}

const usesOf = (each, resource) => [
  ...each.steps.filter((row) => row.resources.includes(resource)),
  ...each.holds.filter((hold) => hold.resource === resource),
];

function byALaterStep(floor, each, row) {
  const bound = each.steps.find((later) => {
    const rule = ruleOf(floor, each, later.step);
    return rule?.after.includes(row.step) && rule.max_wait !== null;
  });
  return bound
    ? `It is timed to fit ${bound.step}, which has to follow it within a set wait.`
    : null;
}
