// What it would take to see a patient sooner: going ahead of the queue, or more hours.

import { greatest, least, sum } from "../common/lists.js";
import { HOUR, MINUTE, sameDay } from "../common/time.js";
import { isHere, rowOf } from "./cases.js";
import { visitToCome } from "./delay.js";
import { allowed } from "./facts.js";
import { inForce, outagesOf, usesOf } from "./floor.js";
import { closures, unitsOnShift } from "./roster.js";

const ROUNDED_TO = 15 * MINUTE;
/** A closure this short is covered whole, and nobody goes home for it before extra hours. */
const SHORT_BREAK = HOUR;

/** @param {Case} theCase @param {Instant} now */
const readyAt = (theCase, now) =>
  isHere(theCase) ? now : Math.max(now, theCase.appointment, theCase.expected_at ?? 0);

/** @param {Floor} floor @param {Case} theCase @param {string} id */
const othersOn = (floor, theCase, id) =>
  [...floor.cases.values()].filter((other) => other !== theCase).flatMap((o) => usesOf(o, id));

/**
 * When a resource has room for a step, if everything gives way that has not started.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {string} id
 * @param {Span} wanted
 */
function freeAt(floor, theCase, id, wanted) {
  const { capacity, longest_changeover } = floor.resources.get(id);
  const length = wanted.end - wanted.start;
  const begun = othersOn(floor, theCase, id).filter((use) => use.begun);
  const taken = [
    ...begun.map(({ start, end }) => ({ start, end: end + longest_changeover, units: 1 })),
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
 * The hours to add so that the rest of a visit fits: at once for an emergency, and else after the
 * day's other work on the resource that is in its way.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {Partial<Alert>} alert
 * @param {Instant} now
 * @returns {{ hours: OpeningHours, span: Span }[]}
 */
export function coverFor(floor, theCase, { kind, resource }, now) {
  const visit = visitToCome(floor, theCase);
  const ready = readyAt(theCase, now);
  const atOnce = kind === "emergency_waiting";
  const used = [resource, ...visit.flatMap(({ row }) => row.resources)];
  const ahead = used
    .flatMap((id) => othersOn(floor, theCase, id))
    .filter((use) => (atOnce ? use.begun : sameDay(use.start, ready)));
  const start = greatest([ready, ...ahead.map((use) => use.end)]);
  const changeover = greatest(used.map((id) => floor.resources.get(id)?.longest_changeover ?? 0));
  const length = sum(visit.map(({ spec, row }) => spec.min_wait + row.end - row.start));
  const end = Math.ceil((start + changeover + length) / ROUNDED_TO) * ROUNDED_TO;
  /** @param {string} id */
  const gaps = (id) => closures(floor.hours.get(id), { start, end });
  /** @param {string[]} names */
  const toOpen = (names) => {
    if (names.includes(resource)) return [resource];
    if (names.some((id) => !gaps(id).length)) return [];
    // Whoever went home last is the likeliest to be still here.
    /** @param {string} id */
    const closed = (id) => closures(floor.hours.get(id), { start: 0, end }).at(-1).start;
    return [...names].sort((a, b) => closed(b) - closed(a)).slice(0, 1);
  };
  const lists = [
    ...visit.flatMap(({ spec }) => spec.choices),
    ...floor.procedures
      .get(theCase.procedure)
      .holds.filter((hold) => rowOf(theCase, hold.from)?.status === "planned")
      .map((hold) => hold.any_of),
  ];
  const ids = new Set([resource, ...lists.flatMap((names) => toOpen(allowed(theCase, names)))]);
  return [...ids].flatMap((id) => {
    const hours = floor.hours.get(id);
    const isFull = atOnce && id === resource && Boolean(hours?.staffing) && start > ready;
    if (isFull) return [{ hours, span: { start: ready, end } }];
    const wider = closures(hours, { start: start - SHORT_BREAK, end: end + SHORT_BREAK });
    return gaps(id).map((gap) => {
      const whole = wider.find((closed) => inForce(closed, gap.start));
      const isBreak = whole.end - whole.start <= SHORT_BREAK;
      const from = whole.start > start - SHORT_BREAK ? Math.max(whole.start, now) : gap.start;
      return { hours, span: { start: from, end: isBreak ? whole.end : gap.end } };
    });
  });
}
