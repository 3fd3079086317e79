// The floor as a what-if would leave it: the service's answer, laid over the live floor.

import { groupBy, indexBy } from "../common/lists.js";
import { toInstant } from "../common/time.js";
import { inForce } from "./floor.js";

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
  for (const event of events) EFFECTS[event.type]?.(floor, event, now);
  for (const [id, each] of floor.cases) {
    const dose = (row) => each.steps.find((old) => old.step === row.step)?.mbq;
    const move = moves.get(id)?.find((change) => change.step);
    each.steps = (steps.get(id) ?? []).map((row) => ({ ...row, mbq: dose(row) }));
    each.holds = holds.get(id) ?? [];
    if (move) each.last_move = { ...move, time: now };
  }
  return floor;
}

const instantOr = (timestamp, otherwise) => (timestamp ? toInstant(timestamp) : otherwise);
const otherPins = (each, event) => each.pins.filter((pin) => pin.step !== event.step);

const onCase = (changes) => (floor, event, now) => {
  const each = floor.cases.get(event.case);
  if (each) Object.assign(each, changes(each, event, now));
};

/** What each event says that a plan does not repeat. */
const EFFECTS = {
  "case.booked": (floor, event, now) => {
    const blank = { priority: "routine", aliases: [], steps: [], pins: [] };
    const booking = {
      ...event,
      id: event.case,
      status: "booked",
      appointment: instantOr(event.appointment, now),
    };
    floor.cases.set(event.case, { ...blank, ...floor.cases.get(event.case), ...booking });
  },
  "case.no_show": onCase(() => ({ status: "no_show" })),
  "case.cancelled": onCase(() => ({ status: "cancelled" })),
  "patient.arrived": onCase((each, event, now) => ({
    status: "booked",
    arrived_at: now,
    expected_at: null,
  })),
  "patient.delayed": onCase((each, event) => ({
    arrived_at: null,
    expected_at: toInstant(event.expected),
  })),
  "step.pinned": onCase((each, event) => ({
    pins: [...otherPins(each, event), { ...event, start: toInstant(event.start) }],
  })),
  "step.unpinned": onCase((each, event) => ({ pins: otherPins(each, event) })),
  "resource.down": (floor, { resource, from, until, units, outage }, now) => {
    const span = { start: instantOr(from, now), end: instantOr(until, null) };
    floor.outages = [...floor.outages, { id: outage, resource, units, ...span }];
  },
  "resource.restored": (floor, event, now) => {
    const ends = (outage) =>
      outage.resource === event.resource &&
      (event.outage ? outage.id === event.outage : inForce(outage, now));
    floor.outages = floor.outages.map((outage) =>
      ends(outage) ? { ...outage, end: now } : outage,
    );
  },
  "tracer.delivered": (floor, event, now) => {
    const batch = {
      id: event.batch,
      tracer: event.tracer,
      status: "delivered",
      left: event.mbq,
      calibrated_at: toInstant(event.calibrated_at),
      arrives_at: now,
      expires_at: instantOr(event.expires_at, null),
    };
    floor.batches = [...floor.batches.filter(({ id }) => id !== batch.id), batch];
  },
  "tracer.recalled": (floor, event) => {
    floor.batches = floor.batches.filter(({ id }) => id !== event.batch);
  },
};
