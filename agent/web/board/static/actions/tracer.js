// A batch of tracer comes in: one that was expected, with its figures filled in, or another.
// Or one is recalled.

import { app, now } from "../board/app.js";
import { h } from "../common/dom.js";
import { toTimestamp } from "../common/time.js";
import { mbq } from "../common/words.js";
import { askThenAct, FormError } from "./dialog.js";
import { choiceField, field, numberField, readTime, setTime, timeField } from "./fields.js";

/** @type {Record<string, number>} */
const MBQ_IN = { MBq: 1, GBq: 1000, mCi: 37 };

export function tracerDelivered() {
  const { batches, tracers } = app.floor;
  const expected = batches
    .filter((batch) => batch.status === "expected")
    .sort((a, b) => a.arrives_at - b.arrives_at);
  const [first] = expected;
  /** @param {PageEvent} event */
  const onchange = ({ target }) =>
    fillIn(
      target.form.elements,
      expected.find((batch) => batch.id === target.value),
    );
  askThenAct({
    title: "Tracer delivered",
    fields: [
      first &&
        choiceField(
          "Delivery",
          "delivery",
          [...expected.map((batch) => batch.id), ["", "Another batch"]],
          first.id,
          { onchange },
        ),
      h(
        "div.pair",
        null,
        field("Batch", { name: "batch", required: true, value: first?.id }),
        choiceField(
          "Tracer",
          "tracer",
          tracers.map((tracer) => tracer.id),
          first?.tracer,
        ),
      ),
      h(
        "div.pair",
        null,
        numberField("Activity", { name: "activity", required: true, value: first?.mbq }),
        choiceField("Unit", "unit", Object.keys(MBQ_IN)),
      ),
      timeField("Calibrated at", "calibrated", { value: first?.calibrated_at ?? now() }),
      timeField("Expires at", "expires", { value: first?.expires_at, blank: "never" }),
    ],
    confirm: "Record the delivery",
    toAction,
  });
}

/** @param {Fields} form @param {Batch} batch */
function fillIn(form, batch) {
  form.batch.value = batch?.id ?? "";
  form.tracer.value = batch?.tracer ?? form.tracer.value;
  form.activity.value = String(batch?.mbq ?? "");
  form.unit.value = "MBq";
  setTime(form, "calibrated", batch?.calibrated_at ?? now());
  setTime(form, "expires", batch?.expires_at);
}

/** @param {Fields} form @returns {Action} */
function toAction(form) {
  const batch = form.batch.value.trim();
  const [calibrated, expires] = [readTime(form, "calibrated"), readTime(form, "expires")];
  if (!batch) throw new FormError("Give the batch an id.");
  if (app.floor.batches.some(({ id, status }) => id === batch && status === "recalled"))
    throw new FormError(`Batch ${batch} was recalled, for good. Give this one another id.`);
  if (expires !== null && expires <= now())
    throw new FormError("It would have expired already. Check the time and the day.");
  /** @type {FloorEvent} */
  const delivery = {
    type: "tracer.delivered",
    tracer: form.tracer.value,
    batch,
    mbq: Number(form.activity.value) * MBQ_IN[form.unit.value],
    calibrated_at: toTimestamp(calibrated),
    expires_at: expires && toTimestamp(expires),
  };
  return { label: `Batch ${batch} is delivered, with ${mbq(delivery.mbq)}`, events: [delivery] };
}

/** @param {string[]} ids */
export function recallBatch(ids) {
  const what =
    "For a batch that failed its checks, or was recorded by mistake. " +
    "No more doses are planned from it. This cannot be undone.";
  askThenAct({
    title: "Recall a batch",
    fields: [choiceField("Batch", "batch", ids), h("p", null, what)],
    confirm: "Recall",
    toAction: ({ batch }) => ({
      label: `Batch ${batch.value} is recalled`,
      events: [{ type: "tracer.recalled", batch: batch.value }],
    }),
  });
}
