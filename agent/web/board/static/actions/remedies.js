// What can be done about each alert, in one click where the plan says enough.

import { currentRow, hasBegun, isHere, pinOf, rowOf, specsOf } from "../board/cases.js";
import { visitToCome } from "../board/delay.js";
import { allowed } from "../board/facts.js";
import { runningOn, unitsDown } from "../board/floor.js";
import { coverFor, earliestVisit } from "../board/sooner.js";
import { button } from "../common/button.js";
import { groupBy } from "../common/lists.js";
import { between, MINUTE, when } from "../common/time.js";
import { listed } from "../common/words.js";
import { editCase } from "./case-facts.js";
import { arrived, noShow, rebook } from "./patients.js";
import { resourceBack } from "./resources.js";
import { addCover, coverAction } from "./roster.js";
import { finish, pinAction, redo, runningOver, startElsewhere, undoStart, unpin } from "./steps.js";
import { tracerDelivered } from "./tracer.js";
import { act } from "./what-if.js";

/**
 * @typedef {{ floor: Floor, theCase: Case, alert: Partial<Alert>, now: Instant }} Trouble
 * @typedef {(trouble: Trouble) => false | [label: string, run: () => unknown]} Remedy
 */

/** @param {string} label @param {Action[]} actions */
const actOnAll = (label, actions) =>
  act({
    label,
    events: actions.flatMap((action) => action.events),
    undo: () => actions.flatMap((action) => action.undo()),
  });

/**
 * @param {string} label
 * @param {(theCase: Case, row: StepRow) => unknown} action
 * @returns {Remedy}
 */
const onRunning =
  (label, action) =>
  ({ theCase, alert }) => {
    const row = rowOf(theCase, alert.step) ?? currentRow(theCase);
    return row?.status === "running" && [label, () => action(theCase, row)];
  };

/** @param {string} label @param {(theCase: Case) => unknown} action @returns {Remedy} */
const beforeItBegins =
  (label, action) =>
  ({ theCase }) =>
    !hasBegun(theCase) && [label, () => action(theCase)];

/** @param {string} label @returns {Remedy} */
const edit =
  (label) =>
  ({ floor, theCase }) => [label, () => editCase(floor, theCase)];

/** @param {string} verb @param {string} done @returns {Remedy} */
const cover =
  (verb, done) =>
  ({ floor, theCase, alert, now }) => {
    const needs = coverFor(floor, theCase, alert, now);
    if (!needs.length) return false;
    const start = Math.min(...needs.map(({ span }) => span.start));
    const end = Math.max(...needs.map(({ span }) => span.end));
    const times = between(start, end, now);
    const byHours = [...groupBy(needs, ({ hours }) => hours)];
    const label = `${done} ${listed(byHours.map(([hours]) => hours.resource))}, ${times}`;
    const actions = () =>
      byHours.map(([hours, own]) =>
        coverAction(
          label,
          hours,
          own.map(({ span }) => span),
          1,
        ),
      );
    return [`${verb} ${times}`, () => actOnAll(label, actions())];
  };

/** @type {Remedy} */
function otherHours({ floor, alert }) {
  const hours = floor.hours.get(alert.resource);
  return Boolean(hours) && ["Other hours…", () => addCover(hours)];
}

/** @type {Remedy} */
function seeNext({ floor, theCase, now }) {
  // Keeping the head of the queue for somebody who may not come would waste it.
  if (!isHere(theCase) && !theCase.deadline) return false;
  const visit = earliestVisit(floor, theCase, now);
  const last = visit.at(-1);
  if (!last || last.start > last.row.start - MINUTE) return false;
  const label = `${theCase.id} is seen next, at ${when(visit[0].start, now)}`;
  const pins = () =>
    visit.map(({ row: { step }, start }) =>
      pinAction(theCase, { ...pinOf(theCase, step), step, start }),
    );
  return ["See next", () => actOnAll(label, pins())];
}

/** @type {Remedy} */
const bringBack = ({ floor, alert: { resource }, now }) =>
  unitsDown(floor, resource, now) > 0 && [
    `${resource} is back`,
    () => resourceBack(floor, resource),
  ];

/** @type {Remedy} */
function finishTheOneBefore({ floor, theCase, alert }) {
  const [other, ...more] = runningOn(floor, alert.resource).filter(
    (use) => use.theCase !== theCase,
  );
  const isTheOne = Boolean(other) && !more.length;
  return isTheOne && [`Finish ${other.theCase.id}`, () => finish(other.theCase, other.row)];
}

/** @type {Remedy} */
function startAnyway({ floor, theCase }) {
  const [next] = visitToCome(floor, theCase);
  const canStart = next?.spec.choices.every((names) => allowed(theCase, names).length);
  return Boolean(canStart) && ["Start on…", () => startElsewhere(floor, theCase, next.spec)];
}

/** @type {Remedy} */
function liftThePin({ theCase, alert }) {
  const pinned = pinOf(theCase, alert.step);
  return Boolean(pinned) && ["Unpin", () => unpin(theCase, pinned)];
}

/** @type {Remedy} */
const delivery = ({ floor, theCase }) =>
  specsOf(floor, theCase).some((spec) => spec.tracer) && ["Tracer delivered…", tracerDelivered];

/** @type {Remedy} */
const hasCome = ({ theCase }) => !isHere(theCase) && ["Arrived", () => arrived(theCase)];

const stayLate = cover("Stay late", "Longer hours for");
const bookAgain = beforeItBegins("Rebook…", rebook);

/**
 * By the kind of alert, or the reason why a case is unscheduled. The likeliest comes first.
 * @type {Record<string, Remedy[]>}
 */
const REMEDIES = {
  emergency_waiting: [cover("Add cover", "Cover for"), bringBack, finishTheOneBefore, startAnyway],
  overrun: [onRunning("Finish", finish), onRunning("New end…", runningOver)],
  long_wait: [seeNext, bringBack, bookAgain],
  next_day: [seeNext, stayLate, bringBack, otherHours, bookAgain],
  deadline_missed: [seeNext, bringBack, edit("Change the deadline…")],
  restriction_breached: [
    onRunning("Stop and redo…", redo),
    onRunning("Undo start", undoStart),
    edit("Edit…"),
  ],
  interrupted: [onRunning("Stop and redo…", redo), onRunning("Finish", finish), bringBack],
  pin_broken: [liftThePin],
  tracer_short: [delivery],
  no_tracer: [delivery, bookAgain],
  no_resource: [stayLate, edit("Edit…"), bookAgain],
  no_slot: [stayLate, bookAgain],
  not_arrived: [hasCome, beforeItBegins("No-show", noShow), bookAgain],
};

/**
 * @param {Floor} floor
 * @param {Alert | Unscheduled} about
 * @param {Instant} now
 * @param {string[]} except The labels of those to leave out.
 */
export function remedyButtons(floor, about, now, except) {
  const theCase = floor.cases.get(about.case);
  if (!theCase) return [];
  const remedies = REMEDIES["kind" in about ? about.kind : about.reason] ?? [];
  return remedies
    .map((remedy) => remedy({ floor, theCase, alert: about, now }))
    .map((offer) => offer && !except.includes(offer[0]) && button(...offer));
}
