// The selected case's steps: when and where, why then, and the buttons of each.

import {
  finish,
  pin,
  redo,
  runningOver,
  start,
  startElsewhere,
  undoFinish,
  undoStart,
  unpin,
} from "../actions/steps.js";
import { mayAct } from "../board/app.js";
import { currentRow, isHere, pinOf, rowOf, rulesOf, waitWindow } from "../board/cases.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { between, clock, duration, when } from "../common/time.js";
import { listed, mbq } from "../common/words.js";
import { whyThen } from "./why.js";

const MARKS = { done: "✓", running: "▶" };

export function stepList(floor, each, now) {
  return h(
    "ol.steps",
    null,
    rulesOf(floor, each).map((rule) => step(floor, each, rule, now)),
  );
}

function step(floor, each, rule, now) {
  const row = rowOf(each, rule.id);
  const pinned = pinOf(each, rule.id);
  const dose = row?.batch && (row.mbq ? `${mbq(row.mbq)} from ${row.batch}` : `from ${row.batch}`);
  const details = [
    listed(row?.resources ?? []),
    dose,
    pinned && `⚑ pinned to ${when(pinned.start, now)}`,
  ];
  return h(
    "li",
    { key: rule.id, tabindex: -1, class: row?.status, "aria-label": rule.id },
    h("span.dot", { role: "img", "aria-label": row?.status ?? "not planned" }, MARKS[row?.status]),
    h(
      "div",
      null,
      h(
        "p.title",
        null,
        h("b", null, rule.id),
        h("span", null, row ? between(row.start, row.end, now) : "not planned"),
      ),
      h("p.muted", null, details.filter(Boolean).join(" · ")),
      row && windowText(waitWindow(floor, each, rule.id), row),
      row?.status === "planned" && h("p.why", null, whyThen(floor, each, row, now)),
      mayAct() && h("div.buttons", null, stepButtons(floor, each, rule, row, pinned)),
    ),
  );
}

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

function stepButtons(floor, each, rule, row, pinned) {
  const on = (label, action, props) => button(label, () => action(each, row), props);
  if (row?.status === "running") {
    return [
      on("Finish", finish, { class: "primary" }),
      on("Running over…", runningOver),
      on("Redo…", redo),
      on("Undo start", undoStart),
    ];
  }
  if (row?.status === "done") {
    const last = !rulesOf(floor, each).some(
      (later) => later.after.includes(rule.id) && hasStarted(each, later.id),
    );
    return [on("Redo…", redo), last && on("Undo finish", undoFinish)];
  }
  const ready = rule.after.every((name) => hasStarted(each, name));
  const next = row && row === currentRow(each);
  return [
    next && button("Start", () => start(floor, each, row), { class: isHere(each) && "primary" }),
    ready && button("Start on…", () => startElsewhere(floor, each, rule)),
    pinned ? button("Unpin", () => unpin(each, pinned)) : button("Pin…", () => pin(each, rule)),
  ];
}

const hasStarted = (each, name) => (rowOf(each, name)?.status ?? "planned") !== "planned";
