// The actions on a step. `row` is the step in the plan, and `spec` in its procedure.

import { now } from "../board/app.js";
import { holdsFrom, pinOf, rowOf } from "../board/cases.js";
import { allowed } from "../board/facts.js";
import { h } from "../common/dom.js";
import { MINUTE, toTimestamp, when } from "../common/time.js";
import { listed } from "../common/words.js";
import { askThenAct, FormError } from "./dialog.js";
import { choiceField, readFutureTime, timeField } from "./fields.js";
import { questionBeforeStart } from "./start-checks.js";
import { act } from "./what-if.js";

/** As in the service, a pin up to this far in the past means now. */
const PIN_GRACE = 5 * MINUTE;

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
export const pinEvent = (theCase, { step, start: at, resources, held }) =>
  event("step.pinned", theCase, step, { start: at ? toTimestamp(at) : undefined, resources, held });

/**
 * With the resources that were on the screen, whatever a newer plan says.
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {StepRow} row
 */
export function startAsShown(floor, theCase, row) {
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
    undo: () => [resetEvent(theCase, started.step)],
  };
}

/** @param {Case} theCase @param {string} step */
export const resetEvent = (theCase, step) => event("step.reset", theCase, step);
/** @param {Case} theCase @param {StepRow} row */
export const reopenEvent = (theCase, row) =>
  event("step.reset", theCase, row.step, { keep_start: true });

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row */
export function start(floor, theCase, row) {
  const started = startAsShown(floor, theCase, row);
  const action = startAction(theCase, started);
  const question = questionBeforeStart(theCase, started, action);
  if (question) askThenAct(question);
  else act(action);
}

/** @param {Floor} floor @param {Case} theCase @param {StepSpec} spec */
export function startElsewhere(floor, theCase, spec) {
  const row = rowOf(theCase, spec.id);
  const holds = holdsFrom(floor, theCase, spec.id);
  const batches = floor.batches.filter(
    (batch) => batch.tracer === spec.tracer && batch.status !== "recalled",
  );
  /** @param {string[]} names */
  const marked = (names) =>
    names.map((name) => [
      name,
      allowed(theCase, names).includes(name) ? name : `${name} ⊘ not allowed`,
    ]);
  askThenAct({
    title: `Start ${theCase.id} ${spec.id}`,
    fields: [
      spec.choices.map((options, n) =>
        choiceField(
          n ? "With" : "On",
          `resource-${n}`,
          marked(options),
          row?.resources[n] ?? allowed(theCase, options)[0],
        ),
      ),
      holds.map((hold, n) =>
        choiceField(
          "Holding",
          `held-${n}`,
          marked(hold.any_of),
          hold.resource ?? allowed(theCase, hold.any_of)[0],
        ),
      ),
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
      const batch = form.batch?.value;
      const started = event("step.started", theCase, spec.id, { resources, held, batch });
      const action = startAction(theCase, started);
      return questionBeforeStart(theCase, started, action) ?? action;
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
    events: [resetEvent(theCase, row.step)],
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

/** @param {Pin} pinned @param {Instant} at */
export function pinText({ start: time, resources = [], held = [] }, at) {
  const place = listed([...resources, ...held]);
  return `pinned to ${[time && when(time, at), place].filter(Boolean).join(" on ")}`;
}

/** @param {Case} theCase @param {Pin} pinned @returns {Action} */
export function pinAction(theCase, pinned) {
  const old = pinOf(theCase, pinned.step);
  return {
    label: `${theCase.id} ${pinned.step} is ${pinText(pinned, now())}`,
    events: [pinEvent(theCase, pinned)],
    undo: () => [old ? pinEvent(theCase, old) : event("step.unpinned", theCase, pinned.step)],
  };
}

/** @param {Floor} floor @param {Case} theCase @param {StepSpec} spec */
export function pin(floor, theCase, spec) {
  const row = rowOf(theCase, spec.id);
  const value = row?.start ?? Math.max(now(), theCase.appointment);
  const holds = holdsFrom(floor, theCase, spec.id);
  /** @param {string} label @param {string} name @param {string[]} names @param {string} planned */
  const choice = (label, name, names, planned) =>
    names.length > 1 &&
    choiceField(label, name, [["", "Any"], ...allowed(theCase, names)], planned);
  askThenAct({
    title: `Pin ${theCase.id} ${spec.id}`,
    fields: [
      timeField("Start at", "start", { value, offers: [0], blank: "any time" }),
      spec.choices.map((names, n) =>
        choice(n ? "With" : "On", `resource-${n}`, names, row?.resources[n]),
      ),
      holds.map((hold, n) => choice("Holding", `held-${n}`, hold.any_of, hold.resource)),
      h("p.muted", null, "Leave the time empty to pin only the place."),
    ],
    confirm: "Pin",
    toAction(form) {
      const resources = spec.choices.map((_, n) => form[`resource-${n}`]?.value).filter(Boolean);
      const held = holds.map((_, n) => form[`held-${n}`]?.value).filter(Boolean);
      const at = readFutureTime(form, "start", PIN_GRACE);
      if (!at && !resources.length && !held.length)
        throw new FormError("Give a time, or choose a resource.");
      return pinAction(theCase, { step: spec.id, start: at, resources, held });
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
