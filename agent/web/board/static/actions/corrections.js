// Giving the real time of an arrival, a start or an end, which was reported wrongly or not at all.

import { app, now } from "../board/app.js";
import { isHere } from "../board/cases.js";
import { boardPath } from "../board/floor.js";
import { h } from "../common/dom.js";
import { request } from "../common/http.js";
import { toInstant, toTimestamp, when } from "../common/time.js";
import { listed } from "../common/words.js";
import { askThenAct, FormError } from "./dialog.js";
import { readPastTime, timeField } from "./fields.js";
import { arrivalAt, arrivalStateEvents } from "./patients.js";
import { questionBeforeStart } from "./start-checks.js";
import { reopenEvent, resetEvent, startAsShown } from "./steps.js";

/**
 * @typedef {object} Moment
 * @property {string} who
 * @property {"Arrived" | "Started" | "Finished"} verb
 * @property {Instant | null} known Its time on the board, if it has one.
 * @property {boolean} [filledIn] Whether nobody reported that time.
 * @property {string} [note]
 * @property {(at: Instant) => FloorEvent} eventAt
 * @property {() => FloorEvent[]} [takeBack] For one that had no time.
 * @property {(action: Action) => Question | null} [askFirst]
 */

/** @param {Moment} moment */
function correct({ who, verb, known, filledIn, note, eventAt, takeBack, askFirst }) {
  const source = filledIn ? "Nobody reported it, so it was filled in as" : "It was reported as";
  const did = verb.toLowerCase();
  const offers = known ? [-10, -5, 5, 10] : [-5, -10, -15, -30];
  askThenAct({
    title: `${who} ${did} at…`,
    fields: [
      timeField(`${verb} at`, "at", { value: known ?? now(), from: known, offers }),
      known && h("p.muted", null, `${source} ${when(known, now())}.`),
      note && h("p.muted", null, note),
    ],
    confirm: "Set the time",
    check: (form) => checkTime(eventAt(readPastTime(form, "at"))),
    toAction(form) {
      const at = readPastTime(form, "at");
      if (at === known && !filledIn) throw new FormError("That is the time that it has.");
      // Going back to a guess would make a report of it.
      const undo = known ? !filledIn && (() => [eventAt(known)]) : takeBack;
      const action = { label: `${who} ${did} at ${when(at, now())}`, events: [eventAt(at)], undo };
      return askFirst?.(action) ?? action;
    },
  });
}

/**
 * Asks before it is sent, so that the form stays open, and since on Kafka no refusal comes back.
 * If the question fails, the event itself is still judged.
 * @param {FloorEvent} event
 */
async function checkTime(event) {
  const { type, case: id, step = "", time } = /** @type {FloorEvent<"step.completed">} */ (event);
  const query = { type, case: id, step, time: String(toInstant(time)) };
  /** @type {{ problem?: string }} */
  const { problem } = await request(boardPath(app.facility, "correction", query)).catch(() => ({}));
  if (problem) throw new FormError(`${problem}.`);
}

/** @param {Instant} at */
const timed = (at) => ({ time: toTimestamp(at), corrects_time: true });

/** @param {Case} theCase */
export function arrivedAt(theCase) {
  correct({
    who: theCase.id,
    verb: "Arrived",
    known: isHere(theCase) ? theCase.arrived_at : null,
    filledIn: theCase.arrival_filled_in,
    eventAt: (at) => arrivalAt(theCase, at),
    takeBack: () => arrivalStateEvents(theCase),
  });
}

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row */
export function startedAt(floor, theCase, row) {
  const isNews = row.status === "planned";
  /** @type {FloorEvent<"step.started">} */
  const started = isNews
    ? startAsShown(floor, theCase, row)
    : { type: "step.started", case: theCase.id, step: row.step };
  correct({
    who: `${theCase.id} ${row.step}`,
    verb: "Started",
    known: isNews ? null : row.start,
    filledIn: row.filled_in?.includes("start"),
    note: isNews && row.resources.length > 0 && `On ${listed(row.resources)}, as planned.`,
    eventAt: (at) => ({ ...started, ...timed(at) }),
    takeBack: () => [resetEvent(theCase, row.step)],
    askFirst: (action) =>
      isNews ? questionBeforeStart(theCase, started, action, { isPast: true }) : null,
  });
}

/** @param {Case} theCase @param {StepRow} row */
export function finishedAt(theCase, row) {
  const { step, status } = row;
  correct({
    who: `${theCase.id} ${step}`,
    verb: "Finished",
    known: status === "done" ? row.end : null,
    filledIn: row.filled_in?.includes("end"),
    eventAt: (at) => ({ type: "step.completed", case: theCase.id, step, ...timed(at) }),
    takeBack: () => [status === "running" ? reopenEvent(theCase, row) : resetEvent(theCase, step)],
  });
}
