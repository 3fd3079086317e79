// The best slots for an add-on, side by side, each with what it costs the other patients.

import { app, now } from "../board/app.js";
import { outlookOfSlot } from "../board/outlook.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { between, clock, duration, MINUTE, toInstant, when } from "../common/time.js";
import { count, listed } from "../common/words.js";
import { effect, largestOfEachCase } from "../panels/effects.js";
import { applyPreview } from "./apply-preview.js";
import { problemLine } from "./dialog.js";
import { addToWhatIf } from "./what-if.js";

const MAX_STEPS = 3;
const MAX_NAMED = 3;

/**
 * `choose` gets an option, and the function to take it with.
 * @param {BestSlots} slots
 * @param {(option: Slot, take: TakeAction) => void} choose
 */
export function slotCards({ options, detail }, choose) {
  if (!options.length) return problemLine(`It cannot be planned: ${detail}.`);
  return [
    h(
      "ol.slots",
      { "aria-label": "Best slots", tabindex: -1 },
      options.map((option) => card(option, choose)),
    ),
    detail && h("p.muted", null, detail),
    app.whatIf?.actions.length > 0 &&
      h("p.muted", null, "These slots are for the live plan, without your what-if."),
  ];
}

/** @param {Slot} option @param {(option: Slot, take: TakeAction) => void} choose */
function card(option, choose) {
  const [start, end] = [toInstant(option.start), toInstant(option.end)];
  /** @param {PlanStep} row */
  const step = (row) => {
    const place = row.resources.length > 0 && ` · ${listed(row.resources)}`;
    return h("p.muted", null, `${clock(toInstant(row.start))} ${row.step}`, place);
  };
  /** @type {TakeAction} */
  const book = (action) => applyPreview(action, outlookOfSlot(option, app.floor));
  const booking = { class: "primary", "aria-label": `Book for ${when(start, now())}` };
  return h(
    "li",
    null,
    h("h3", null, between(start, end, now())),
    option.steps.slice(0, MAX_STEPS).map(step),
    cost(option),
    h(
      "div.buttons",
      null,
      !app.whatIf && button("Book", () => choose(option, book), booking),
      button("Preview", () => choose(option, addToWhatIf)),
    ),
  );
}

/** @param {Slot} option */
function cost({
  cost: { patients_moved, minutes_delayed, unscheduled, overtime_minutes },
  changes,
  alerts,
}) {
  /** @param {number} minutes */
  const time = (minutes) => duration(minutes * MINUTE);
  const moved = largestOfEachCase(changes).slice(0, MAX_NAMED);
  const totals = [
    patients_moved > 1 && minutes_delayed >= 1 && `${time(minutes_delayed)} of delay in all`,
    overtime_minutes >= 1 && `${time(overtime_minutes)} more overtime`,
    unscheduled.length > 0 && `⚠ No place left for ${unscheduled.join(", ")}`,
    ...alerts.slice(0, MAX_NAMED).map(({ detail }) => `⚠ ${detail}`),
    alerts.length > MAX_NAMED && `⚠ ${count(alerts.length - MAX_NAMED, "more alert")}`,
  ];
  return h(
    "ul.cost",
    null,
    h(
      "li",
      null,
      h("b", null, patients_moved ? `Moves ${count(patients_moved, "patient")}` : "✓ Moves nobody"),
    ),
    moved.map((change) => h("li", null, change.case, effect(change))),
    totals.map((line) => line && h("li.muted", null, line)),
  );
}
