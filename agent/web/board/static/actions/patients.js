// The actions on a patient.

import { now } from "../board/app.js";
import { hasBegun, isHere } from "../board/cases.js";
import { h } from "../common/dom.js";
import { MINUTE, toTimestamp, when } from "../common/time.js";
import { toldEvent } from "./calls.js";
import { askThenAct } from "./dialog.js";
import { readFutureTime, timeField } from "./fields.js";
import { pinEvent } from "./steps.js";
import { act } from "./what-if.js";

/** @param {Case} theCase @returns {FloorEvent} */
const arrival = (theCase) => ({ type: "patient.arrived", case: theCase.id });
/** @param {Case} theCase @param {Instant} at @returns {FloorEvent} */
export const arrivalAt = (theCase, at) => ({
  ...arrival(theCase),
  time: toTimestamp(at),
  corrects_time: true,
});
/** @param {Case} theCase @returns {FloorEvent} */
const reinstatement = (theCase) => ({ type: "case.reinstated", case: theCase.id });
/** @param {Case} theCase @returns {FloorEvent} */
const leaving = ({ id, status }) => ({
  type: status === "no_show" ? "case.no_show" : "case.cancelled",
  case: id,
});
/** @param {Case} theCase @param {Instant} until @returns {FloorEvent} */
const delay = (theCase, until) => ({
  type: "patient.delayed",
  case: theCase.id,
  expected: toTimestamp(until),
});
/** @param {Case} theCase @returns {FloorEvent} */
const absence = (theCase) => ({ type: "case.no_show", case: theCase.id });
/** @param {Case} theCase @param {Instant} at @returns {FloorEvent} */
const booking = (theCase, at) => ({
  type: "case.booked",
  case: theCase.id,
  procedure: theCase.procedure,
  appointment: toTimestamp(at),
});

/**
 * Says again where the patient was. Only a delay can take back an arrival.
 * @param {Case} theCase
 */
export function arrivalStateEvents(theCase) {
  if (theCase.status === "no_show") return [absence(theCase)];
  return [
    isHere(theCase)
      ? arrivalAt(theCase, theCase.arrived_at)
      : delay(theCase, theCase.expected_at ?? theCase.appointment),
  ];
}

/**
 * A rebooking can lose the arrival, the delay, the pins and what the patient was told.
 * @param {Case} theCase
 * @returns {FloorEvent[]}
 */
function restoreEvents(theCase) {
  return [
    booking(theCase, theCase.appointment),
    ...(isHere(theCase) || theCase.expected_at ? arrivalStateEvents(theCase) : []),
    ...theCase.pins.map((pin) => pinEvent(theCase, pin)),
    ...(theCase.told === undefined ? [] : [toldEvent(theCase.id, theCase.told)]),
  ];
}

/** @param {Case} theCase */
export function arrived(theCase) {
  act({
    label: `${theCase.id} has arrived`,
    events: [arrival(theCase)],
    undo: () => arrivalStateEvents(theCase),
  });
}

/** @param {Case} theCase */
export function undoArrival(theCase) {
  const events = [delay(theCase, theCase.appointment)];
  act({ label: `${theCase.id} is not here yet`, events, undo: () => arrivalStateEvents(theCase) });
}

/** @param {Case} theCase */
export function noShow(theCase) {
  act({
    label: `${theCase.id} is a no-show`,
    events: [absence(theCase)],
    undo: () => [reinstatement(theCase)],
  });
}

/** @param {Case} theCase */
export function reinstate(theCase) {
  act({
    label: `${theCase.id} is back as it was`,
    events: [reinstatement(theCase)],
    undo: () => [leaving(theCase)],
  });
}

/** @param {Case} theCase */
export function late(theCase) {
  const from = Math.max(now(), theCase.appointment);
  askThenAct({
    title: `${theCase.id} is late`,
    fields: timeField("Expected at", "expected", {
      value: from + 15 * MINUTE,
      from,
      offers: [10, 20, 30, 60],
    }),
    confirm: "Mark as late",
    toAction(form) {
      const expected = readFutureTime(form, "expected");
      const label = `${theCase.id} is expected at ${when(expected, now())}`;
      return { label, events: [delay(theCase, expected)], undo: () => arrivalStateEvents(theCase) };
    },
  });
}

/** @param {Case} theCase */
export function cancel(theCase) {
  const lost = hasBegun(theCase) ? " It has begun, and its steps so far are dropped." : "";
  askThenAct({
    title: `Cancel ${theCase.id}?`,
    fields: h("p", null, `It leaves the plan, and frees all that it uses.${lost}`),
    confirm: "Cancel the case",
    toAction: () => ({
      label: `${theCase.id} is cancelled`,
      events: [{ type: "case.cancelled", case: theCase.id }],
      undo: () => [reinstatement(theCase)],
    }),
  });
}

/** @param {Case} theCase */
export function rebook(theCase) {
  // They were for the old appointment, and would keep the case there.
  /** @type {FloorEvent[]} */
  const unpins = theCase.pins
    .filter((pin) => pin.start)
    .map(({ step }) => ({ type: "step.unpinned", case: theCase.id, step }));
  askThenAct({
    title: `Rebook ${theCase.id}`,
    fields: [
      timeField("Appointment", "appointment", { value: Math.max(now(), theCase.appointment) }),
      unpins.length > 0 && h("p.muted", null, "Its pins to a time are lifted."),
    ],
    confirm: "Rebook",
    toAction(form) {
      const at = readFutureTime(form, "appointment");
      return {
        label: `${theCase.id} is booked for ${when(at, now())}`,
        events: [...unpins, booking(theCase, at)],
        undo: () =>
          theCase.status === "booked"
            ? restoreEvents(theCase)
            : [booking(theCase, theCase.appointment), leaving(theCase)],
      };
    },
  });
}
