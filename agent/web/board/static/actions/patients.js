// What can be said of a patient.

import { now } from "../board/app.js";
import { hasBegun, isHere } from "../board/cases.js";
import { h } from "../common/dom.js";
import { MINUTE, toTimestamp, when } from "../common/time.js";
import { askThenAct } from "./dialog.js";
import { readFutureTime, timeField } from "./fields.js";
import { act } from "./what-if.js";

const arrival = (each) => ({ type: "patient.arrived", case: each.id });
const delay = (each, until) => ({
  type: "patient.delayed",
  case: each.id,
  expected: toTimestamp(until),
});
const absence = (each) => ({ type: "case.no_show", case: each.id });
const booking = (each, at) => ({
  type: "case.booked",
  case: each.id,
  procedure: each.procedure,
  appointment: toTimestamp(at),
});

/** Says again where the patient was. Only a delay can take back an arrival. */
function asBefore(each) {
  if (each.status === "no_show") return [absence(each)];
  return [isHere(each) ? arrival(each) : delay(each, each.expected_at ?? each.appointment)];
}

/** Leaving loses the arrival, the delay and the pins. */
function backAgain(each) {
  const pins = each.pins.map((pin) => ({
    ...pin,
    type: "step.pinned",
    case: each.id,
    start: toTimestamp(pin.start),
  }));
  return [
    booking(each, each.appointment),
    ...(isHere(each) || each.expected_at ? asBefore(each) : []),
    ...pins,
  ];
}

export function arrived(each) {
  act({ label: `${each.id} has arrived`, events: [arrival(each)], undo: () => asBefore(each) });
}

export function undoArrival(each) {
  const events = [delay(each, each.appointment)];
  act({ label: `${each.id} is not here yet`, events, undo: () => [arrival(each)] });
}

export function noShow(each) {
  act({ label: `${each.id} is a no-show`, events: [absence(each)], undo: () => backAgain(each) });
}

export function late(each) {
  const from = Math.max(now(), each.appointment);
  askThenAct({
    title: `${each.id} is late`,
    fields: timeField("Expected at", "expected", {
      value: from + 15 * MINUTE,
      from,
      offers: [10, 20, 30, 60],
    }),
    confirm: "Mark as late",
    toAction(form) {
      const expected = readFutureTime(form, "expected");
      const label = `${each.id} is expected at ${when(expected, now())}`;
      return { label, events: [delay(each, expected)], undo: () => asBefore(each) };
    },
  });
}

export function cancel(each) {
  const lost = hasBegun(each) ? " Its steps so far are dropped, and this cannot be undone." : "";
  askThenAct({
    title: `Cancel ${each.id}?`,
    fields: h("p", null, `It leaves the plan, and frees all that it uses.${lost}`),
    confirm: "Cancel the case",
    toAction: () => ({
      label: `${each.id} is cancelled`,
      events: [{ type: "case.cancelled", case: each.id }],
      undo: !hasBegun(each) && (() => backAgain(each)),
    }),
  });
}

export function rebook(each) {
  const gone = { cancelled: [{ type: "case.cancelled", case: each.id }], no_show: [absence(each)] };
  // They were for the old appointment, and would keep the case there.
  const unpins = each.pins.map(({ step }) => ({ type: "step.unpinned", case: each.id, step }));
  askThenAct({
    title: `Rebook ${each.id}`,
    fields: [
      timeField("Appointment", "appointment", { value: Math.max(now(), each.appointment) }),
      unpins.length > 0 && h("p.muted", null, "Its pins are lifted."),
    ],
    confirm: "Rebook",
    toAction(form) {
      const at = readFutureTime(form, "appointment");
      return {
        label: `${each.id} is booked for ${when(at, now())}`,
        events: [...unpins, booking(each, at)],
        undo: () => gone[each.status] ?? backAgain(each),
      };
    },
  });
}
