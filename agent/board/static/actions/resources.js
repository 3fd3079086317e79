// A scanner, or any other resource, goes down and comes back.

import { app, now } from "../board/app.js";
import { inForce, outagesOf } from "../board/floor.js";
import { h } from "../common/dom.js";
import { toTimestamp, when } from "../common/time.js";
import { askThenAct, closeDialog, Mistake } from "./dialog.js";
import { choiceField, field, readFutureTime, timeField } from "./fields.js";
import { newId } from "./send.js";
import { act } from "./what-if.js";

const downNow = (floor, id) => outagesOf(floor, id).filter((outage) => inForce(outage, now()));
const restoring = (resource, outage) => ({ type: "resource.restored", resource, outage });

/** With an id of its own, so that it replaces no outage that another system reported. */
const failing = ({ resource, end, units }) => ({
  type: "resource.down",
  resource,
  until: end ? toTimestamp(end) : undefined,
  units,
  outage: newId(),
});

export function resourceDown(chosen = app.selected?.resource) {
  const { floor } = app;
  const resources = [...floor.resources.values()];
  const units = (resource) => ({ max: resource.capacity, disabled: resource.capacity === 1 });
  const onchange = ({ target }) => Object.assign(target.form.elements.units ?? {}, units(floor.resources.get(target.value)));
  askThenAct({
    title: "Scanner or other resource down",
    fields: [
      resources.filter(({ id }) => downNow(floor, id).length).map(({ id }) => stillDown(floor, id)),
      choiceField("What is down", "resource", resources.map(({ id }) => id), chosen, { onchange }),
      timeField("Until", "until", { offers: [15, 30, 60, 120], blank: "unknown" }),
      resources.some(({ capacity }) => capacity > 1) &&
        field("How many of its places", { name: "units", type: "number", min: 1, placeholder: "all", ...units(floor.resources.get(chosen) ?? resources[0]) }),
    ],
    confirm: "Mark as down",
    toAction(form) {
      const resource = form.resource.value;
      const end = readFutureTime(form, "until");
      if (end !== null && end <= now()) throw new Mistake("It has to end later than now.");
      const places = (form.units && !form.units.disabled && Number(form.units.value)) || undefined;
      const down = failing({ resource, end, units: places });
      // News of a whole resource that is down already is a new estimate, and not a second outage.
      const replaced = places ? [] : downNow(app.floor, resource);
      const what = places ? `${resource} has ${places} down` : `${resource} is down`;
      return {
        label: `${what} until ${end ? when(end, now()) : "further notice"}`,
        events: replaced.length ? [restoring(resource), down] : [down],
        undo: () => [restoring(resource, down.outage), ...again(replaced)],
      };
    },
  });
}

function stillDown(floor, id) {
  const onclick = () => {
    closeDialog();
    resourceBack(floor, id);
  };
  return h("p.notice.alert.still-down", null, h("span", null, `✕ ${id} is down`), h("button", { type: "button", onclick }, "Back in service"));
}

export function resourceBack(floor, id) {
  const ended = downNow(floor, id);
  act({ label: `${id} is back in service`, events: [restoring(id)], undo: () => again(ended) });
}

/** One that has run out meanwhile is reported as ending now. */
const again = (outages) => outages.map((outage) => failing({ ...outage, end: outage.end && Math.max(outage.end, now()) }));
