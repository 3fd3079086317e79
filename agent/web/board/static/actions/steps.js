// The actions on a step. `row` is the step in the plan, and `spec` in its procedure.

import { now } from "../board/app.js";
import { holdsFrom, rowOf } from "../board/cases.js";
import { h } from "../common/dom.js";
import { MINUTE, toTimestamp, when } from "../common/time.js";
import { listed } from "../common/words.js";
import { askThenAct, FormError } from "./dialog.js";
import { choiceField, readFutureTime, timeField } from "./fields.js";
import { act } from "./what-if.js";

/**
 * @template {Extract<EventType, `step.${string}`>} Type
 * @param {Type} type
 * @param {Case} theCase
 * @param {string} step
 * @param {Omit<EventFields[Type], keyof StepRef>} [fields]
 */
const event = (type, theCase, step, fields) =>
  /** @type {FloorEvent<Type>} */ (
    /** @type {unknown} */ ({ type, case: theCase.id, step, ...fields })
  );
/** @param {Case} theCase @param {string} step @param {Instant} at */
const endsAt = (theCase, step, at) =>
  event("step.delayed", theCase, step, { expected_end: toTimestamp(at) });
/** @param {Case} theCase @param {Pin} pin */
const pinEvent = (theCase, { step, start: at, resources }) =>
  event("step.pinned", theCase, step, { start: toTimestamp(at), resources });

/**
 * With the resources that were on the screen, whatever a newer plan says.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {StepRow} row
 */
function startAsShown(floor, theCase, row) {
  const held = holdsFrom(floor, theCase, row.step)
    .map((hold) => hold.resource)
    .filter(Boolean);
  return event("step.started", theCase, row.step, {
    resources: row.resources,
    held,
    batch: row.batch,
  });
}

/** @param {Case} theCase @param {FloorEvent<"step.started">} started @returns {Action} */
function startAction(theCase, started) {
  const where = started.resources.length ? ` on ${listed(started.resources)}` : "";
  return {
    label: `${theCase.id} ${started.step} has started${where}`,
    events: [started],
    undo: () => [event("step.reset", theCase, started.step)],
  };
}

/** @param {Case} theCase @param {StepRow} row */
const reopenEvent = (theCase, row) => event("step.reset", theCase, row.step, { keep_start: true });

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row */
export function start(floor, theCase, row) {
  act(startAction(theCase, startAsShown(floor, theCase, row)));
}

/** @param {Floor} floor @param {Case} theCase @param {StepSpec} spec */
export function startElsewhere(floor, theCase, spec) {
  const row = rowOf(theCase, spec.id);
  const holds = holdsFrom(floor, theCase, spec.id);
  const batches = floor.batches.filter(
    (batch) => batch.tracer === spec.tracer && batch.status !== "recalled",
  );
  askThenAct({
    title: `Start ${theCase.id} ${spec.id}`,
    fields: [
      spec.choices.map((options, n) =>
        choiceField(n ? "With" : "On", `resource-${n}`, options, row?.resources[n]),
      ),
      holds.map((hold, n) => choiceField("Holding", `held-${n}`, hold.any_of, hold.resource)),
      batches.length > 0 &&
        choiceField(
          "From batch",
          "batch",
          batches.map((batch) => batch.id),
          row?.batch,
        ),
    ],
    confirm: "Start",
    toAction(form) {
      const resources = spec.choices.map((_, n) => form[`resource-${n}`].value);
      if (new Set(resources).size < resources.length)
        throw new FormError("Choose different resources.");
      const held = holds.map((_, n) => form[`held-${n}`].value);
      return startAction(
        theCase,
        event("step.started", theCase, spec.id, { resources, held, batch: form.batch?.value }),
      );
    },
  });
}

/** @param {Case} theCase @param {StepRow} row */
export function finish(theCase, row) {
  const events = [event("step.completed", theCase, row.step)];
  act({
    label: `${theCase.id} ${row.step} is finished`,
    events,
    undo: () => [reopenEvent(theCase, row)],
  });
}

/** @param {Case} theCase @param {StepRow} row */
export function undoStart(theCase, row) {
  act({
    label: `${theCase.id} ${row.step} has not started`,
    events: [event("step.reset", theCase, row.step)],
  });
}

/** @param {Case} theCase @param {StepRow} row */
export function undoFinish(theCase, row) {
  act({ label: `${theCase.id} ${row.step} is still running`, events: [reopenEvent(theCase, row)] });
}

/** @param {Case} theCase @param {StepRow} row */
export function runningOver(theCase, row) {
  const from = Math.max(now(), row.end);
  askThenAct({
    title: `${theCase.id} ${row.step} is running over`,
    fields: timeField("Will end at", "end", {
      value: from + 10 * MINUTE,
      from,
      offers: [5, 10, 15, 30],
    }),
    confirm: "Set the end",
    toAction(form) {
      const end = readFutureTime(form, "end");
      const label = `${theCase.id} ${row.step} runs until ${when(end, now())}`;
      return {
        label,
        events: [endsAt(theCase, row.step, end)],
        undo: () => [endsAt(theCase, row.step, row.end)],
      };
    },
  });
}

/** @param {Case} theCase @param {StepRow} row */
export function redo(theCase, row) {
  askThenAct({
    title: `Redo ${theCase.id} ${row.step}?`,
    fields: h(
      "p",
      null,
      "It and the steps after it are planned again. A dose that was drawn stays spent. " +
        "This cannot be undone.",
    ),
    confirm: "Redo",
    toAction: () => ({
      label: `${theCase.id} ${row.step} is to be redone`,
      events: [event("step.aborted", theCase, row.step)],
    }),
  });
}

/** @param {Case} theCase @param {StepSpec} spec */
export function pin(theCase, spec) {
  const row = rowOf(theCase, spec.id);
  const value = row?.start ?? Math.max(now(), theCase.appointment);
  /** @param {string[]} options @param {number} n */
  const choice = (options, n) =>
    options.length > 1 &&
    choiceField(n ? "With" : "On", `resource-${n}`, [["", "Any"], ...options], row?.resources[n]);
  askThenAct({
    title: `Pin ${theCase.id} ${spec.id}`,
    fields: [timeField("Start at", "start", { value }), spec.choices.map(choice)],
    confirm: "Pin",
    toAction(form) {
      const resources = spec.choices.map((_, n) => form[`resource-${n}`]?.value).filter(Boolean);
      const at = readFutureTime(form, "start");
      return {
        label: `${theCase.id} ${spec.id} is pinned to ${when(at, now())}`,
        events: [pinEvent(theCase, { step: spec.id, start: at, resources })],
        undo: () => [event("step.unpinned", theCase, spec.id)],
      };
    },
  });
}

/** @param {Case} theCase @param {Pin} pinned */
export function unpin(theCase, pinned) {
  const events = [event("step.unpinned", theCase, pinned.step)];
  act({
    label: `${theCase.id} ${pinned.step} is unpinned`,
    events,
    undo: () => [pinEvent(theCase, pinned)],
  });
}
