// The selected case: its whole path, why it is where it is, and what can be done about it.

import { arrived, bookAgain, cancel, late, noShow } from "../actions/patients.js";
import { finish, pin, redo, runningOver, start, startElsewhere, undoFinish, undoStart, unpin } from "../actions/steps.js";
import { app, mayAct } from "../board/app.js";
import { currentRow, hasBegun, isFinished, isHere, pinOf, PRIORITY_MARKS, rowOf, rulesOf, standing, waitWindow } from "../board/cases.js";
import { selectedPanel } from "../board/selection.js";
import { h } from "../common/dom.js";
import { between, clock, duration, when } from "../common/time.js";
import { listed, mbq } from "../common/words.js";
import { alertTitle, unscheduledTitle } from "./attention.js";
import { button, shift } from "./panel.js";
import { whyThen } from "./why.js";

const MARKS = { done: "✓", running: "▶" };

export function casePanel(floor, now) {
  const each = floor.cases.get(app.selected?.case);
  if (!each) return null;
  const mark = PRIORITY_MARKS[each.priority];
  const out = floor.unscheduled.get(each.id);
  const notice = (kind, title, detail) => h("div.notice", { class: kind }, h("b", null, "⚠ ", title), h("p", null, detail));
  return selectedPanel(
    `Case ${each.id}`,
    [
      h("h2", null, each.id),
      mark && h("span.priority", null, `${mark} ${each.priority}`),
      each.ticket && h("span.ticket", null, "Ticket ", h("b", null, each.ticket)),
    ],
    h("p", null, h("b", null, standing(floor, each, now)), h("span.muted", null, ` · ${facts(each, now)}`)),
    floor.alerts.filter((alert) => alert.case === each.id).map((a) => notice("alert", alertTitle(a), a.detail)),
    out && notice("unscheduled", unscheduledTitle(out), out.detail),
    mayAct() && h("div.buttons", null, patientButtons(floor, each)),
    each.status === "booked" && h("ol.steps", null, rulesOf(floor, each).map((rule) => step(floor, each, rule, now))),
    each.holds.map((hold) => h("p.muted", null, `Holds ${hold.resource} ${between(hold.start, hold.end, now)}`)),
    each.last_move && !isFinished(floor, each) && lastMove(each.last_move, now),
  );
}

function facts(each, now) {
  const parts = [
    each.procedure,
    `appointment ${when(each.appointment, now)}`,
    isHere(each) && `arrived ${when(each.arrived_at, now)}`,
    each.weight_kg && `${each.weight_kg} kg`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function lastMove({ time, step: name, minutes, why }, now) {
  const what = minutes ? `went ${shift(minutes)}` : "was reassigned";
  return h("p.last-move", null, h("b", null, `At ${when(time, now)}, ${name} ${what}: `), why);
}

function patientButtons(floor, each) {
  if (each.status === "cancelled") return button("Book again", () => bookAgain(each));
  if (each.status === "no_show") return button("Arrived after all", () => arrived(each), { class: "primary" });
  if (isFinished(floor, each)) return null;
  return [
    !isHere(each) && button("Arrived", () => arrived(each), { class: "primary" }),
    !hasBegun(each) && [button("Late…", () => late(each)), button("No-show", () => noShow(each))],
    button("Cancel case…", () => cancel(each)),
  ];
}

function step(floor, each, rule, now) {
  const row = rowOf(each, rule.id);
  const pinned = pinOf(each, rule.id);
  const dose = row?.batch && (row.mbq ? `${mbq(row.mbq)} from ${row.batch}` : `from ${row.batch}`);
  const details = [listed(row?.resources ?? []), dose, pinned && `⚑ pinned to ${when(pinned.start, now)}`];
  return h(
    "li",
    { key: rule.id, class: row?.status, "aria-label": rule.id },
    h("span.dot", { role: "img", "aria-label": row?.status ?? "not planned" }, MARKS[row?.status]),
    h(
      "div",
      null,
      h("p.title", null, h("b", null, rule.id), h("span", null, row ? between(row.start, row.end, now) : "not planned")),
      h("p.muted", null, details.filter(Boolean).join(" · ")),
      row && windowText(waitWindow(floor, each, rule.id), row),
      row?.status === "planned" && h("p.why", null, whyThen(floor, each, row, now)),
      mayAct() && h("div.buttons", null, stepButtons(floor, each, rule, row, pinned)),
    ),
  );
}

function windowText(window, row) {
  if (!window?.closes) return null;
  const missed = row.start > window.closes || row.start < window.opens;
  const waits = `${row.status === "planned" ? "waits" : "waited"} ${duration(row.start - window.since)}`;
  return h(
    "p.wait",
    { class: missed && "missed" },
    `${window.name} ${clock(window.opens)}–${clock(window.closes)} · ${missed ? "⚠ outside it" : "✓"} ${waits}`,
  );
}

function stepButtons(floor, each, rule, row, pinned) {
  const on = (label, action, props) => button(label, () => action(each, row, floor), props);
  if (row?.status === "running") {
    return [on("Finish", finish, { class: "primary" }), on("Running over…", runningOver), on("Redo…", redo), on("Undo start", undoStart)];
  }
  if (row?.status === "done") {
    const last = !rulesOf(floor, each).some((later) => later.after.includes(rule.id) && hasStarted(each, later.id));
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
