// A scanner, or any other resource, goes down and comes back.

import { app, now } from "../board/app.js";
import { inForce, outagesOf } from "../board/floor.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { toTimestamp, when } from "../common/time.js";
import { askThenAct, closeDialog, FormError } from "./dialog.js";
import { choiceField, field, readFutureTime, timeField } from "./fields.js";
import { newId } from "./send.js";
import { act } from "./what-if.js";

/** @param {Floor} floor @param {string} id */
const downNow = (floor, id) => outagesOf(floor, id).filter((outage) => inForce(outage, now()));
/** @param {string} resource @param {string} [outage] @returns {FloorEvent} */
export const restoredEvent = (resource, outage) => ({
  type: "resource.restored",
  resource,
  outage,
});

/**
 * With an id of its own, so that it replaces no outage that another system reported.
 * @param {Outage} outage
 * @returns {FloorEvent<"resource.down">}
 */
export const downEvent = ({ resource, start, end, units }) => ({
  type: "resource.down",
  resource,
  from: start > now() ? toTimestamp(start) : undefined,
  until: end ? toTimestamp(Math.max(end, now())) : undefined,
  units: units ?? undefined,
  outage: newId(),
});

/** @param {string} [chosen] */
export function resourceDown(chosen = app.selected?.resource) {
  const { floor } = app;
  const ids = [...floor.resources.keys()];
  /** @param {string} id */
  const unitLimits = (id) => {
    const { capacity } = floor.resources.get(id);
    return { max: capacity, disabled: capacity === 1 };
  };
  /** @param {PageEvent} event */
  const onchange = ({ target }) =>
    Object.assign(target.form.elements.units, unitLimits(target.value));
  askThenAct({
    title: "Scanner or other resource down",
    fields: [
      ids.filter((id) => downNow(floor, id).length).map((id) => stillDown(floor, id)),
      choiceField("What is down", "resource", ids, chosen, { onchange }),
      field("How many of its places", {
        name: "units",
        type: "number",
        min: 1,
        placeholder: "all",
        ...unitLimits(chosen ?? ids[0]),
      }),
      timeField("From", "from", { blank: "now" }),
      timeField("Until", "until", { offers: [15, 30, 60, 120], after: "from", blank: "unknown" }),
    ],
    confirm: "Mark as down",
    toAction: downAction,
  });
}

/** @param {Fields} form @returns {Action} */
function downAction(form) {
  const resource = form.resource.value;
  const start = readFutureTime(form, "from") ?? now();
  const end = readFutureTime(form, "until");
  if (end !== null && end <= start) throw new FormError("It has to end later than it begins.");
  const units = (!form.units.disabled && Number(form.units.value)) || null;
  const down = downEvent({ resource, start, end, units });
  // News of a whole resource that is down already is a new estimate, and not a second outage.
  const replaced = units || down.from ? [] : downNow(app.floor, resource);
  const what = units ? `${resource} has ${units} down` : `${resource} is down`;
  const from = down.from ? ` from ${when(start, now())}` : "";
  return {
    label: `${what}${from} until ${end ? when(end, now()) : "further notice"}`,
    events: replaced.length ? [restoredEvent(resource), down] : [down],
    undo: () => [restoredEvent(resource, down.outage), ...replaced.map(downEvent)],
  };
}

/** @param {Floor} floor @param {string} id */
function stillDown(floor, id) {
  const bringBack = () => {
    closeDialog();
    resourceBack(floor, id);
  };
  return h(
    "p.notice.alert.with-button",
    null,
    h("span", null, `✕ ${id} is down`),
    button("Back in service", bringBack),
  );
}

/** @param {Floor} floor @param {string} id */
export function resourceBack(floor, id) {
  const ended = downNow(floor, id);
  act({
    label: `${id} is back in service`,
    events: [restoredEvent(id)],
    undo: () => ended.map(downEvent),
  });
}

/** @param {Outage} outage */
export function callOff(outage) {
  const { resource, id, start } = outage;
  act({
    label: `The outage of ${resource} at ${when(start, now())} is called off`,
    events: [restoredEvent(resource, id)],
    undo: () => [downEvent(outage)],
  });
}
