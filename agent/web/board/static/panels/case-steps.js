// The selected case's steps: when and where, why then, and the buttons of each.

import { finishedAt, startedAt } from "../actions/corrections.js";
import {
  finish,
  pin,
  pinText,
  redo,
  runningOver,
  start,
  startElsewhere,
  undoFinish,
  undoStart,
  unpin,
} from "../actions/steps.js";
import { mayAct } from "../board/app.js";
import { currentRow, isHere, pinOf, rowOf, specsOf, waitWindow } from "../board/cases.js";
import { startText } from "../board/forecasts.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { between, clock, duration } from "../common/time.js";
import { listed, mbq } from "../common/words.js";
import { whyThen } from "./why.js";

/** @type {Partial<Record<StepStatus, string>>} */
const MARKS = { done: "✓", running: "▶" };

/** @param {Floor} floor @param {Case} theCase @param {Instant} now */
export function stepList(floor, theCase, now) {
  return h(
    "ol.steps",
    null,
    specsOf(floor, theCase).map((spec) => step(floor, theCase, spec, now)),
  );
}

/** @param {Floor} floor @param {Case} theCase @param {StepSpec} spec @param {Instant} now */
function step(floor, theCase, spec, now) {
  const row = rowOf(theCase, spec.id);
  const pinned = pinOf(theCase, spec.id);
  const dose = row?.batch && (row.mbq ? `${mbq(row.mbq)} from ${row.batch}` : `from ${row.batch}`);
  const likely = row?.status === "planned" && startText(floor, theCase, row, now);
  const details = [listed(row?.resources ?? []), dose, pinned && `⚑ ${pinText(pinned, now)}`];
  return h(
    "li",
    { key: spec.id, tabindex: -1, class: row?.status, "aria-label": spec.id },
    h("span.dot", { role: "img", "aria-label": row?.status ?? "not planned" }, MARKS[row?.status]),
    h(
      "div",
      null,
      h(
        "p.title",
        null,
        h("b", null, spec.id),
        h("span", null, row ? between(row.start, row.end, now) : "not planned"),
      ),
      h("p.muted", null, details.filter(Boolean).join(" · ")),
      likely && h("p.forecast", null, likely),
      row && windowText(waitWindow(floor, theCase, spec.id), row),
      row?.status === "planned" && h("p.why", null, whyThen(floor, theCase, row, now)),
      mayAct() && h("div.buttons", null, stepButtons(floor, theCase, spec, row, pinned)),
    ),
  );
}

/** @param {ReturnType<typeof waitWindow>} wait @param {StepRow} row */
function windowText(wait, row) {
  if (!wait?.closes) return null;
  const missed = row.start > wait.closes || row.start < wait.opens;
  return h(
    "div.wait",
    { class: missed && "missed" },
    h("p", null, `${wait.name} ${clock(wait.opens)}–${clock(wait.closes)}`),
    h(
      "p",
      null,
      `${missed ? "⚠ Outside" : "✓ Inside"} it, after ${duration(row.start - wait.since)}`,
    ),
  );
}

/**
 * @param {Floor} floor
 * @param {Case} theCase
 * @param {StepSpec} spec
 * @param {StepRow} row
 * @param {Pin} pinned
 */
function stepButtons(floor, theCase, spec, row, pinned) {
  /**
   * @param {string} label
   * @param {(theCase: Case, row: StepRow) => void} action
   * @param {Props} [props]
   */
  const on = (label, action, props) => button(label, () => action(theCase, row), props);
  const corrections = [
    button("Started at…", () => startedAt(floor, theCase, row)),
    on("Finished at…", finishedAt),
  ];
  if (row?.status === "running") {
    return [
      on("Finish", finish, { class: "primary" }),
      on("Running over…", runningOver),
      corrections,
      on("Redo…", redo),
      on("Undo start", undoStart),
    ];
  }
  if (row?.status === "done") {
    const last = !specsOf(floor, theCase).some(
      (later) => later.after.includes(spec.id) && hasStarted(theCase, later.id),
    );
    return [corrections, on("Redo…", redo), last && on("Undo finish", undoFinish)];
  }
  const ready = spec.after.every((name) => hasStarted(theCase, name));
  const next = row && row === currentRow(theCase);
  return [
    next &&
      button("Start", () => start(floor, theCase, row), { class: isHere(theCase) && "primary" }),
    ready && button("Start on…", () => startElsewhere(floor, theCase, spec)),
    ready && row && corrections,
    pinned
      ? button("Unpin", () => unpin(theCase, pinned))
      : button("Pin…", () => pin(floor, theCase, spec)),
  ];
}

/** @param {Case} theCase @param {string} name */
const hasStarted = (theCase, name) => (rowOf(theCase, name)?.status ?? "planned") !== "planned";
