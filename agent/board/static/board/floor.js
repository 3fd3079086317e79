// The floor as the page reads it: from the service's pieces, or as a what-if would leave it.

import { groupBy, indexBy } from "../common/lists.js";
import { toInstant, useZone } from "../common/time.js";

export function floorFrom(pieces) {
  const facility = pieces.get("facility");
  if (!facility) return null;
  useZone(facility.timezone);
  const all = (prefix) => [...pieces].filter(([name]) => name.startsWith(prefix)).map(([, v]) => v);
  return {
    timezone: facility.timezone,
    tracers: facility.tracers,
    resources: indexBy(facility.resources, "id"),
    procedures: indexBy(facility.procedures, "id"),
    hours: indexBy(pieces.get("hours"), "resource"),
    blocks: pieces.get("blocks") ?? [],
    cases: indexBy(all("case:"), "id"),
    plan: pieces.get("plan") ?? null,
    alerts: pieces.get("alerts") ?? [],
    unscheduled: indexBy(pieces.get("unscheduled") ?? [], "case"),
    outages: pieces.get("outages"),
    batches: pieces.get("batches"),
    sar: pieces.get("sar"),
    changes: all("change:").sort((a, b) => b.version - a.version),
  };
}

/** `live` leads back to the floor as it really is. */
export function floorIf(live, plan, events, now) {
  const timed = (row) => ({ ...row, start: toInstant(row.start), end: toInstant(row.end) });
  const steps = groupBy((plan.steps ?? []).map(timed), (row) => row.case);
  const holds = groupBy((plan.holds ?? []).map(timed), (row) => row.case);
  const moves = groupBy(plan.changes ?? [], (change) => change.case);
  const floor = {
    ...live,
    live,
    cases: new Map(),
    plan: { ...live.plan, overtime: plan.kpis?.overtime ?? 0 },
    alerts: plan.alerts ?? [],
    unscheduled: indexBy(plan.unscheduled ?? [], "case"),
  };
  for (const [id, known] of live.cases) floor.cases.set(id, { ...known });
  for (const event of events) suppose(floor, event, now);
  for (const [id, each] of floor.cases) {
    const dose = (row) => each.steps.find((old) => old.step === row.step)?.mbq;
    const move = moves.get(id)?.find((change) => change.step);
    each.steps = (steps.get(id) ?? []).map((row) => ({ ...row, mbq: dose(row) }));
    each.holds = holds.get(id) ?? [];
    if (move) each.last_move = { ...move, time: now };
  }
  return floor;
}

/** What an event says that a plan does not repeat. */
function suppose(floor, event, now) {
  const each = floor.cases.get(event.case);
  const otherPins = () => each.pins.filter((pin) => pin.step !== event.step);
  if (event.type === "case.booked") {
    const appointment = event.appointment ? toInstant(event.appointment) : now;
    const blank = { id: event.case, priority: "routine", aliases: [], steps: [], pins: [] };
    const booking = { ...event, id: event.case, status: "booked", appointment };
    floor.cases.set(event.case, { ...blank, ...each, ...booking });
  } else if (event.type === "resource.down") {
    const start = event.from ? toInstant(event.from) : now;
    const end = event.until ? toInstant(event.until) : null;
    floor.outages = [...floor.outages, { resource: event.resource, start, end, units: event.units }];
  } else if (event.type === "resource.restored") {
    const ends = (outage) => outage.resource === event.resource && inForce(outage, now);
    floor.outages = floor.outages.map((outage) => (ends(outage) ? { ...outage, end: now } : outage));
  } else if (each) {
    const says = {
      "case.no_show": () => ({ status: "no_show" }),
      "case.cancelled": () => ({ status: "cancelled" }),
      "patient.arrived": () => ({ status: "booked", arrived_at: now, expected_at: null }),
      "patient.delayed": () => ({ arrived_at: null, expected_at: toInstant(event.expected) }),
      "step.pinned": () => ({ pins: [...otherPins(), { ...event, start: toInstant(event.start) }] }),
      "step.unpinned": () => ({ pins: otherPins() }),
    };
    Object.assign(each, says[event.type]?.());
  }
}

export const inForce = (outage, at) => outage.start <= at && at < (outage.end ?? Infinity);

export const outagesOf = (floor, resource) =>
  floor.outages.filter((outage) => outage.resource === resource);

export function isOpen(floor, resource, at) {
  const hours = floor.hours.get(resource);
  return !hours || hours.open.some(([opens, closes]) => opens <= at && at < closes);
}
