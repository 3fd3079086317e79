// The floor as a what-if would leave it: the service's answer, laid over the live floor.

import { groupBy, indexBy } from "../common/lists.js";
import { DAY, MINUTE, toInstant } from "../common/time.js";
import { asBooked } from "./facts.js";
import { inForce } from "./floor.js";
import { forecastsOf } from "./forecasts.js";
import { timed } from "./outlook.js";

/** @type {Pick<OpeningHours, "shifts" | "overtime_minutes" | "holidays">} */
const ALWAYS_OPEN = { shifts: [], overtime_minutes: 0, holidays: [] };

/**
 * `live` leads back to the floor as it really is.
 * @param {Floor} live
 * @param {WhatIfPlan} plan
 * @param {FloorEvent[]} events
 * @param {Instant} now
 * @returns {Floor}
 */
export function whatIfFloor(live, plan, events, now) {
  const steps = groupBy((plan.steps ?? []).map(timed), (row) => row.case);
  const holds = groupBy((plan.holds ?? []).map(timed), (row) => row.case);
  const moves = groupBy(plan.changes ?? [], (change) => change.case);
  /** @type {Floor} */
  const floor = {
    ...live,
    live,
    cases: new Map(),
    confidential: new Map(live.confidential),
    plan: { ...live.plan, overtime: plan.kpis?.overtime ?? 0 },
    hours: hoursWith(live.hours, plan),
    forecasts: forecastsOf(plan),
    alerts: plan.alerts ?? [],
    unscheduled: indexBy(plan.unscheduled ?? [], "case"),
  };
  for (const [id, known] of live.cases) floor.cases.set(id, { ...known });
  for (const event of events) applyEvent(floor, event, now);
  for (const [id, theCase] of floor.cases) {
    /** @param {StepRow} row */
    const dose = (row) => theCase.steps.find((old) => old.step === row.step)?.mbq;
    const move = moves.get(id)?.find((change) => change.step);
    theCase.steps = (steps.get(id) ?? []).map((row) => ({ ...row, mbq: dose(row) }));
    theCase.holds = holds.get(id) ?? [];
    if (move) theCase.last_move = { ...move, time: now };
  }
  return floor;
}

/** @param {Floor["hours"]} live @param {WhatIfPlan} plan */
function hoursWith(live, plan) {
  const hours = new Map(live);
  for (const [resource, supposed] of Object.entries(plan.hours ?? {})) {
    /** @type {OpeningHours["open"]} */
    const open = supposed.open.map(({ start, end, overtime_end }) => [
      toInstant(start),
      toInstant(end),
      toInstant(overtime_end),
    ]);
    /** @type {OpeningHours["staffing"]} */
    const staffing = supposed.staffing?.map(({ start, end, units }) => [
      toInstant(start),
      toInstant(end),
      units,
    ]);
    const known = live.get(resource) ?? ALWAYS_OPEN;
    hours.set(resource, { ...known, resource, open, staffing });
  }
  return hours;
}

/** @param {string} timestamp @param {Instant} otherwise */
const instantOr = (timestamp, otherwise) => (timestamp ? toInstant(timestamp) : otherwise);
/** @param {Case} theCase @param {StepRef} event */
const otherPins = (theCase, event) => theCase.pins.filter((pin) => pin.step !== event.step);

/**
 * @template {EventType} Type
 * @param {Floor} floor
 * @param {FloorEvent<Type>} event
 * @param {Instant} now
 */
const applyEvent = (floor, event, now) => EFFECTS[event.type]?.(floor, event, now);

/**
 * @template {{ case: string }} Event
 * @param {(theCase: Case, event: Event, now: Instant) => Partial<Case>} changes
 * @returns {(floor: Floor, event: Event, now: Instant) => void}
 */
const onCase = (changes) => (floor, event, now) => {
  const theCase = floor.cases.get(event.case);
  if (theCase) Object.assign(theCase, changes(theCase, event, now));
};

/**
 * What each event says that a plan does not repeat.
 * @type {{ [T in EventType]?: (floor: Floor, event: FloorEvent<T>, now: Instant) => void }}
 */
const EFFECTS = {
  "case.booked": (floor, event, now) => {
    const { case: id, board_note, patient_key } = event;
    floor.cases.set(id, asBooked(floor.cases.get(id), event, now));
    const known = floor.confidential.get(id);
    floor.confidential.set(id, {
      case: id,
      board_note: board_note ?? known?.board_note,
      patient_key: patient_key ?? known?.patient_key,
    });
  },
  "case.no_show": onCase(() => ({ status: "no_show" })),
  "case.cancelled": onCase(() => ({ status: "cancelled" })),
  "case.reinstated": onCase(() => ({ status: "booked" })),
  "patient.arrived": onCase((_case, event, now) => ({
    status: "booked",
    arrived_at: instantOr(event.time, now),
    expected_at: null,
  })),
  "patient.delayed": onCase((_case, event) => ({
    arrived_at: null,
    expected_at: toInstant(event.expected),
  })),
  "step.pinned": onCase((theCase, event) => ({
    pins: [...otherPins(theCase, event), { ...event, start: instantOr(event.start, null) }],
  })),
  "step.unpinned": onCase((theCase, event) => ({ pins: otherPins(theCase, event) })),
  "resource.down": (floor, { resource, from, until, units, outage }, now) => {
    const span = { start: instantOr(from, now), end: instantOr(until, null) };
    floor.outages = [...floor.outages, { id: outage, resource, units, ...span }];
  },
  "resource.restored": (floor, event, now) => {
    /** @param {Outage} outage */
    const ends = (outage) =>
      outage.resource === event.resource &&
      (event.outage ? outage.id === event.outage : inForce(outage, now));
    floor.outages = floor.outages.map((outage) =>
      ends(outage) ? { ...outage, end: now } : outage,
    );
  },
  // So that a second change of these hours, in the same what-if, builds on the first.
  "resource.hours": (floor, { resource, date, open }) => {
    const hours = floor.hours.get(resource);
    if (!hours) return;
    /** @param {string} time */
    const minute = (time) => toInstant(`${date}T${time}:00Z`) / MINUTE;
    const dated = open.map(({ from, to, units = 1 }) => ({
      start: minute(from),
      end: minute(to) + (to <= from ? DAY / MINUTE : 0),
      units,
    }));
    const others = hours.shifts.filter(
      ({ start }) => start < minute("00:00") || start >= minute("24:00"),
    );
    const shifts = [...others, ...dated].sort((a, b) => a.start - b.start);
    floor.hours.set(resource, { ...hours, shifts });
  },
  "tracer.delivered": (floor, event, now) => {
    /** @type {Batch} */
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
