// What it would take to see a patient sooner: going ahead of the queue, or more hours.

import { greatest, least, sum } from "../common/lists.js";
import { HOUR, MINUTE, sameDay } from "../common/time.js";
import { holdsFrom, isHere, rowOf, specsOf } from "./cases.js";
import { visitToCome } from "./delay.js";
import { allowed } from "./facts.js";
import { inForce, outagesOf, unitsDown, usesOf } from "./floor.js";
import { closures, unitsOnShift } from "./roster.js";

const ROUNDED_TO = 15 * MINUTE;
/** A closure this short is covered whole, and nobody goes home for it before extra hours. */
const SHORT_BREAK = HOUR;

/** @param {Case} theCase @param {Instant} now */
const readyAt = (theCase, now) =>
  isHere(theCase) ? now : Math.max(now, theCase.appointment, theCase.expected_at ?? 0);

/** @param {Floor} floor @param {Case} theCase @param {string} id */
const othersOn = (floor, theCase, id) =>
  [...floor.cases.values()]
    .filter((other) => other !== theCase)
    .flatMap((other) => usesOf(other, id).map((use) => ({ ...use, other })));

/** @param {Case} theCase */
const keepsItsPlace = ({ priority, pins }) =>
  priority === "emergency" || pins.some((pin) => pin.start);

/**
 * When a resource has room for a step, if all gives way but work under way, emergencies and pins.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {string} id
 * @param {Span} wanted
 */
function freeAt(floor, theCase, id, wanted) {
  const { capacity, longest_changeover } = floor.resources.get(id);
  const length = wanted.end - wanted.start;
  const firm = othersOn(floor, theCase, id).filter((use) => use.begun || keepsItsPlace(use.other));
  const taken = [
    ...firm.map(({ start, end }) => ({ start, end: end + longest_changeover, units: 1 })),
    ...outagesOf(floor, id).map((outage) => ({ ...outage, units: outage.units ?? capacity })),
  ];
  const open = floor.hours.get(id)?.open ?? [[-Infinity, Infinity, Infinity]];
  /** @param {Instant} at */
  const hasUnit = (at) =>
    sum(taken.filter((use) => inForce(use, at)).map((use) => use.units)) <
    unitsOnShift(floor, id, at);
  /** @param {Instant} at */
  const fits = (at) =>
    open.some(([opens, , limit]) => opens <= at && at + length <= limit) &&
    [at, ...taken.map((use) => use.start)].every((t) => t < at || t >= at + length || hasUnit(t));
  const chances = [wanted.start, ...taken.map((use) => use.end), ...open.map(([opens]) => opens)];
  return least(chances.filter((at) => at >= wanted.start && fits(at)));
}

/**
 * The rest of the visit, with the start that each step would have at the head of the queue.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {Instant} now
 */
export function earliestVisit(floor, theCase, now) {
  const ends = new Map(theCase.steps.map((row) => [row.step, row.end]));
  return visitToCome(floor, theCase).map(({ spec, row }) => {
    const length = row.end - row.start;
    const ready = greatest(spec.after.map((name) => ends.get(name))) + spec.min_wait;
    /** @param {Instant} start */
    const allFree = (start) => {
      /** @param {string} id */
      const free = (id) => freeAt(floor, theCase, id, { start, end: start + length });
      const lists = spec.choices.map((names) => least(allowed(theCase, names).map(free)));
      return greatest([start, ...lists]);
    };
    let start = Math.max(ready, readyAt(theCase, now));
    while (start < row.start && allFree(start) > start) start = allFree(start);
    start = Math.min(start, row.start);
    ends.set(row.step, start + length);
    return { row, start };
  });
}

/**
 * Of alternatives, the one that works until latest, since whoever went home last may still be here.
 * @param {Floor} floor
 * @param {string[]} names
 * @param {(opens: Instant) => boolean} counts
 * @param {Instant} now
 */
function lastToClose(floor, names, counts, now) {
  /** @param {string} id */
  const closes = (id) => {
    if (unitsDown(floor, id, now) >= floor.resources.get(id).capacity) return 0;
    const open = floor.hours.get(id)?.open.filter(([opens]) => counts(opens));
    return open ? (open.at(-1)?.[1] ?? 1) : Number.MAX_VALUE;
  };
  return [...names].sort((a, b) => closes(b) - closes(a))[0];
}

/**
 * The hours to add so that the rest of a visit fits: at once for an emergency, and else after the
 * day's other work. The case may be unscheduled.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {Partial<Alert>} alert
 * @param {Instant} now
 * @returns {{ hours: OpeningHours, span: Span }[]}
 */
export function coverFor(floor, theCase, { kind, resource }, now) {
  const specs = specsToCome(floor, theCase);
  const ready = readyAt(theCase, now);
  const atOnce = kind === "emergency_waiting";
  /** @param {Instant} at */
  const counts = (at) => at <= ready || (!atOnce && sameDay(at, ready));
  const planned = theCase.steps.flatMap((row) => row.resources);
  const lists = specs
    .flatMap((spec) => [
      ...spec.choices,
      ...holdsFrom(floor, theCase, spec.id).map((h) => h.any_of),
    ])
    .map((names) => allowed(theCase, names))
    .map((names) =>
      names.sort((a, b) => Number(planned.includes(b)) - Number(planned.includes(a))),
    );
  const needed = lists.map((names) =>
    names.includes(resource) ? resource : lastToClose(floor, names, counts, now),
  );
  if (!needed.every(Boolean)) return [];
  const ahead = needed
    .flatMap((id) => othersOn(floor, theCase, id))
    .filter((use) => (atOnce ? use.begun : counts(use.start)));
  const start = greatest([ready, ...ahead.map((use) => use.end)]);
  const changeover = greatest([
    0,
    ...needed.map((id) => floor.resources.get(id).longest_changeover),
  ]);
  const length = sum(specs.map((spec) => spec.min_wait + lengthOf(theCase, spec)));
  const queue = atOnce
    ? 0
    : greatest([0, ...needed.map((id) => leftOverBefore(floor, theCase, id))]);
  const end = Math.ceil((start + queue + changeover + length) / ROUNDED_TO) * ROUNDED_TO;
  return [...new Set(needed)].flatMap((id) => {
    const hours = floor.hours.get(id);
    const isBusyPool = atOnce && id === resource && Boolean(hours?.staffing) && start > ready;
    const spans = isBusyPool ? [{ start: ready, end }] : gapsToFill(hours, { start, end }, now);
    return spans.map((span) => ({ hours, span }));
  });
}

/** @param {Floor} floor @param {Case} theCase */
const specsToCome = (floor, theCase) =>
  specsOf(floor, theCase).filter(
    (spec) => spec.in_visit && (rowOf(theCase, spec.id)?.status ?? "planned") === "planned",
  );

/**
 * The time on a resource that others need who found no room today and were due first. The planner
 * would give them the added hours.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {string} id
 */
function leftOverBefore(floor, theCase, id) {
  const putOff = floor.alerts.filter(({ kind }) => kind === "next_day");
  const noRoom = [...floor.unscheduled.values()].filter(({ reason }) => reason === "no_slot");
  const names = new Set([...putOff, ...noRoom].map((each) => each.case));
  const { longest_changeover } = floor.resources.get(id);
  const lengths = [...floor.cases.values()]
    .filter((other) => other !== theCase && names.has(other.id))
    .filter((other) => other.appointment <= theCase.appointment)
    .flatMap((other) =>
      specsToCome(floor, other)
        .filter((spec) => spec.choices.some((choice) => allowed(other, choice).includes(id)))
        .map((spec) => longest_changeover + lengthOf(other, spec)),
    );
  return sum(lengths);
}

/** @param {Case} theCase @param {StepSpec} spec */
function lengthOf(theCase, spec) {
  const row = rowOf(theCase, spec.id);
  return row ? row.end - row.start : theCase.step_minutes?.[spec.id] * MINUTE || spec.length;
}

/** @param {OpeningHours | undefined} hours @param {Span} span @param {Instant} now */
function gapsToFill(hours, span, now) {
  const around = { start: span.start - SHORT_BREAK, end: span.end + SHORT_BREAK };
  return closures(hours, around)
    .filter((closed) => closed.start < span.end && closed.end > span.start)
    .map(({ start, end }) => ({
      start: start > around.start ? Math.max(start, now) : span.start,
      end: end - start <= SHORT_BREAK ? end : Math.min(end, span.end),
    }));
}
