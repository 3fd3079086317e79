// The selected case: its whole path, why it is where it is, and what can be done about it.

import { arrived, cancel, late, noShow, rebook, undoArrival } from "../actions/patients.js";
import { app, mayAct } from "../board/app.js";
import { hasBegun, isFinished, isHere, PRIORITY_MARKS, standing } from "../board/cases.js";
import { selectedPanel } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { between, when } from "../common/time.js";
import { alertTitle, unscheduledTitle } from "./attention.js";
import { stepList } from "./case-steps.js";
import { shift } from "./effects.js";

export function casePanel(floor, now) {
  const each = floor.cases.get(app.selected?.case);
  if (!each) return null;
  const mark = PRIORITY_MARKS[each.priority];
  const out = floor.unscheduled.get(each.id);
  const notice = (kind, title, detail) =>
    h("div.notice", { class: kind }, h("b", null, "⚠ ", title), h("p", null, detail));
  return selectedPanel(
    `Case ${each.id}`,
    [
      h("h2", null, each.id),
      mark && h("span.priority", null, `${mark} ${each.priority}`),
      each.ticket && h("span.ticket", null, "Ticket ", h("b", null, each.ticket)),
    ],
    h(
      "div",
      null,
      h("p.standing", null, standing(floor, each, now)),
      h("p.muted", null, facts(floor, each, now)),
    ),
    floor.alerts
      .filter((alert) => alert.case === each.id)
      .map((a) => notice("alert", alertTitle(a), a.detail)),
    out && notice("unscheduled", unscheduledTitle(out), out.detail),
    mayAct() && h("div.buttons", null, patientButtons(floor, each)),
    each.status === "booked" && stepList(floor, each, now),
    each.holds.map((hold) =>
      h("p.muted", null, `Holds ${hold.resource} ${between(hold.start, hold.end, now)}`),
    ),
    each.last_move && !isFinished(floor, each) && lastMove(each.last_move, now),
  );
}

function facts(floor, each, now) {
  const parts = [
    each.procedure,
    floor.procedures.get(each.procedure)?.group,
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
  const on = (label, action, props) => button(label, () => action(each), props);
  const primary = { class: "primary" };
  if (each.status === "cancelled") return on("Rebook…", rebook);
  if (each.status === "no_show")
    return [on("Arrived after all", arrived, primary), on("Rebook…", rebook)];
  if (hasBegun(each)) return !isFinished(floor, each) && on("Cancel case…", cancel);
  return [
    isHere(each) ? on("Undo arrival", undoArrival) : on("Arrived", arrived, primary),
    on("Late…", late),
    on("No-show", noShow),
    on("Rebook…", rebook),
    on("Cancel case…", cancel),
  ];
}
