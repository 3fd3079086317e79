// What can be said of a step. `row` is the step in the plan, and `rule` in its procedure.

import { now } from "../board/app.js";
import { holdsFrom, rowOf } from "../board/cases.js";
import { h } from "../common/dom.js";
import { MINUTE, toTimestamp, when } from "../common/time.js";
import { listed } from "../common/words.js";
import { askThenAct, Mistake } from "./dialog.js";
import { choiceField, readFutureTime, timeField } from "./fields.js";
import { act } from "./what-if.js";

const event = (what, each, step, fields) => ({
  type: `step.${what}`,
  case: each.id,
  step,
  ...fields,
});
const endsAt = (each, step, at) => event("delayed", each, step, { expected_end: toTimestamp(at) });
const pinning = (each, { step, start: at, resources }) =>
  event("pinned", each, step, { start: toTimestamp(at), resources });

/** With the resources that were on the screen, whatever a newer plan says. */
function startAsShown(floor, each, row) {
  const held = holdsFrom(floor, each, row.step)
    .map((hold) => hold.resource)
    .filter(Boolean);
  return event("started", each, row.step, { resources: row.resources, held, batch: row.batch });
}

function starting(each, started) {
  const where = started.resources.length ? ` on ${listed(started.resources)}` : "";
  return {
    label: `${each.id} ${started.step} has started${where}`,
    events: [started],
    undo: () => [event("reset", each, started.step)],
  };
}

const reopening = (each, row) => event("reset", each, row.step, { keep_start: true });

export function start(floor, each, row) {
  act(starting(each, startAsShown(floor, each, row)));
}

export function startElsewhere(floor, each, rule) {
  const row = rowOf(each, rule.id);
  const holds = holdsFrom(floor, each, rule.id);
  const batches = floor.batches.filter(
    (batch) => batch.tracer === rule.tracer && batch.status !== "recalled",
  );
  askThenAct({
    title: `Start ${each.id} ${rule.id}`,
    fields: [
      rule.choices.map((options, n) =>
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
      const resources = rule.choices.map((_, n) => form[`resource-${n}`].value);
      if (new Set(resources).size < resources.length)
        throw new Mistake("Choose different resources.");
      const held = holds.map((_, n) => form[`held-${n}`].value);
      return starting(
        each,
        event("started", each, rule.id, { resources, held, batch: form.batch?.value }),
      );
    },
  });
}

export function finish(each, row) {
  const events = [event("completed", each, row.step)];
  act({ label: `${each.id} ${row.step} is finished`, events, undo: () => [reopening(each, row)] });
}

export function undoStart(each, row) {
  act({
    label: `${each.id} ${row.step} has not started`,
    events: [event("reset", each, row.step)],
  });
}

export function undoFinish(each, row) {
  act({ label: `${each.id} ${row.step} is still running`, events: [reopening(each, row)] });
}

export function runningOver(each, row) {
  const from = Math.max(now(), row.end);
  askThenAct({
    title: `${each.id} ${row.step} is running over`,
    fields: timeField("Will end at", "end", {
      value: from + 10 * MINUTE,
      from,
      offers: [5, 10, 15, 30],
    }),
    confirm: "Set the end",
    toAction(form) {
      const end = readFutureTime(form, "end");
      const label = `${each.id} ${row.step} runs until ${when(end, now())}`;
      return {
        label,
        events: [endsAt(each, row.step, end)],
        undo: () => [endsAt(each, row.step, row.end)],
      };
    },
  });
}

export function redo(each, row) {
  askThenAct({
    title: `Redo ${each.id} ${row.step}?`,
    fields: h(
      "p",
      null,
      "It and the steps after it are planned again. A dose that was drawn stays spent. " +
        "This cannot be undone.",
    ),
    confirm: "Redo",
    toAction: () => ({
      label: `${each.id} ${row.step} is to be redone`,
      events: [event("aborted", each, row.step)],
    }),
  });
}

export function pin(each, rule) {
  const row = rowOf(each, rule.id);
  const value = row?.start ?? Math.max(now(), each.appointment);
  const choice = (options, n) =>
    options.length > 1 &&
    choiceField(n ? "With" : "On", `resource-${n}`, [["", "Any"], ...options], row?.resources[n]);
  askThenAct({
    title: `Pin ${each.id} ${rule.id}`,
    fields: [timeField("Start at", "start", { value }), rule.choices.map(choice)],
    confirm: "Pin",
    toAction(form) {
      const resources = rule.choices.map((_, n) => form[`resource-${n}`]?.value).filter(Boolean);
      const at = readFutureTime(form, "start");
      return {
        label: `${each.id} ${rule.id} is pinned to ${when(at, now())}`,
        events: [pinning(each, { step: rule.id, start: at, resources })],
        undo: () => [event("unpinned", each, rule.id)],
      };
    },
  });
}

export function unpin(each, pinned) {
  const events = [event("unpinned", each, pinned.step)];
  act({
    label: `${each.id} ${pinned.step} is unpinned`,
    events,
    undo: () => [pinning(each, pinned)],
  });
}
