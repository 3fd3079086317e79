// The selected case: its whole path, why it is where it is, and what can be done about it.

import { editCase } from "../actions/case-facts.js";
import { arrivedAt } from "../actions/corrections.js";
import {
  arrived,
  cancel,
  late,
  noShow,
  rebook,
  reinstate,
  undoArrival,
} from "../actions/patients.js";
import { app, mayAct } from "../board/app.js";
import { hasBegun, isFinished, isHere, PRIORITY_MARKS, statusText } from "../board/cases.js";
import { delayOf, visitToCome } from "../board/delay.js";
import { isRestricted, restrictionText, samePatient, timingTexts } from "../board/facts.js";
import { windowRisk } from "../board/forecasts.js";
import { caseLink, risLink, selectedPanel } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { between, duration, MINUTE, when } from "../common/time.js";
import { alertsOf, alertTitle, remedies, unscheduledTitle } from "./attention.js";
import { stepList } from "./case-steps.js";
import { shift } from "./effects.js";
import { historySection } from "./history.js";

/** The panel has these anyway, so an alert in it does not offer them again. */
const OWN_BUTTONS = [
  "Arrived",
  "No-show",
  "Rebook…",
  "Edit…",
  "Start on…",
  "Finish",
  "Undo start",
  "Unpin",
];

/** @param {Floor} floor @param {Instant} now */
export function casePanel(floor, now) {
  const theCase = floor.cases.get(app.selected?.case);
  if (!theCase) return null;
  const mark = PRIORITY_MARKS[theCase.priority];
  const risk = windowRisk(floor, theCase.id);
  const out = floor.unscheduled.get(theCase.id);
  /** @param {string} kind @param {string} title @param {Alert | Unscheduled} about */
  const notice = (kind, title, about) =>
    h(
      "div.notice",
      { class: kind },
      h("b", null, "⚠ ", title),
      h("p", null, about.detail),
      remedies(floor, about, now, OWN_BUTTONS),
    );
  return selectedPanel(
    `Case ${theCase.id}`,
    [
      h("h2", null, theCase.id),
      mark && h("span.priority", null, `${mark} ${theCase.priority}`),
      theCase.ticket && h("span.ticket", null, "Ticket ", h("b", null, theCase.ticket)),
    ],
    isRestricted(theCase) && h("p.restriction", null, "⊘ ", restrictionText(theCase)),
    confidential(floor, theCase),
    h(
      "div",
      null,
      h("p.standing", null, statusText(floor, theCase, now), delayText(floor, theCase, now)),
      h("p.muted", null, facts(floor, theCase, now)),
      risLink(floor, theCase),
    ),
    alertsOf(floor)
      .filter((alert) => alert.case === theCase.id)
      .map((a) => notice("alert", alertTitle(a), a)),
    risk &&
      h("p.risk", { class: risk.high && "high" }, `${risk.percent} chance of missing its window`),
    out && notice("unscheduled", unscheduledTitle(out), out),
    mayAct() && h("div.buttons", null, patientButtons(floor, theCase)),
    theCase.status === "booked" && stepList(floor, theCase, now),
    theCase.holds.map((hold) =>
      h("p.muted", null, `Holds ${hold.resource} ${between(hold.start, hold.end, now)}`),
    ),
    theCase.last_move && !isFinished(floor, theCase) && lastMove(theCase.last_move, now),
    historySection(theCase, now),
  );
}

/** @param {Floor} floor @param {Case} theCase @param {Instant} now */
function facts(floor, theCase, now) {
  const parts = [
    theCase.procedure,
    floor.procedures.get(theCase.procedure)?.group,
    `appointment ${when(theCase.appointment, now)}`,
    theCase.told && `told ${when(theCase.told, now)}`,
    isHere(theCase) && `arrived ${when(theCase.arrived_at, now)}`,
    theCase.weight_kg && `${theCase.weight_kg} kg`,
    ...timingTexts(theCase, now),
  ];
  return parts.filter(Boolean).join(" · ");
}

/** @param {Floor} floor @param {Case} theCase @param {Instant} now */
function delayText(floor, theCase, now) {
  const delay = visitToCome(floor, theCase).length ? delayOf(floor, theCase, now) : 0;
  return delay >= MINUTE && ` · delay ${duration(delay)}`;
}

/** @param {Floor} floor @param {Case} theCase */
function confidential(floor, theCase) {
  const { board_note, patient_key } = floor.confidential.get(theCase.id) ?? {};
  const others = samePatient(floor, theCase).map((other) => [" ", caseLink(floor, other.id)]);
  return [
    board_note && h("p.note", null, "✎ ", board_note),
    patient_key &&
      h("p.muted", null, `Patient key ${patient_key}`, others.length > 0 && [", as", others]),
  ];
}

/** @param {LastMove} move @param {Instant} now */
function lastMove({ time, step: name, minutes, why }, now) {
  const what = minutes ? `went ${shift(minutes)}` : "was reassigned";
  return h("p.last-move", null, h("b", null, `At ${when(time, now)}, ${name} ${what}: `), why);
}

/** @param {Floor} floor @param {Case} theCase */
function patientButtons(floor, theCase) {
  /** @param {string} label @param {(theCase: Case) => void} action @param {Props} [props] */
  const on = (label, action, props) => button(label, () => action(theCase), props);
  const primary = { class: "primary" };
  const arrival = on("Arrived at…", arrivedAt);
  if (theCase.status === "cancelled")
    return [on("Rebook…", rebook), on("Undo cancellation", reinstate)];
  if (theCase.status === "no_show")
    return [
      on("Arrived after all", arrived, primary),
      arrival,
      on("Rebook…", rebook),
      on("Undo no-show", reinstate),
    ];
  const edit = button("Edit…", () => editCase(floor, theCase));
  if (hasBegun(theCase))
    return [arrival, !isFinished(floor, theCase) && [edit, on("Cancel case…", cancel)]];
  return [
    isHere(theCase) ? on("Undo arrival", undoArrival) : on("Arrived", arrived, primary),
    arrival,
    edit,
    on("Late…", late),
    on("No-show", noShow),
    on("Rebook…", rebook),
    on("Cancel case…", cancel),
  ];
}
