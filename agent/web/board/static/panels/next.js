// Who is on the floor and who comes next, each with the one button that moves them on.

import { arrived } from "../actions/patients.js";
import { finish, start } from "../actions/steps.js";
import { mayAct } from "../board/app.js";
import { currentRow, isHere, secondsOver, statusText } from "../board/cases.js";
import { isRestricted, restrictionText } from "../board/facts.js";
import { caseLink } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { when } from "../common/time.js";
import { listed } from "../common/words.js";
import { nothing, panel } from "./panel.js";

const MAX_SHOWN = 30;

/**
 * Two panels where there is room for them, and one beside tracer or SAR.
 * @param {Floor} floor
 * @param {Instant} now
 */
export function nextPanels(floor, now) {
  const entries = [...floor.cases.values()]
    .map((theCase) => ({ theCase, row: currentRow(theCase) }))
    .filter(({ row }) => row)
    .map(({ theCase, row }) => ({
      theCase,
      row,
      at: row.status === "running" ? row.end : row.start,
    }))
    .sort((a, b) => a.at - b.at);
  /** @param {string} title @param {typeof entries} these @param {string} none */
  const list = (title, these, none) => {
    const rows = these.slice(0, MAX_SHOWN).map((entry) => line(floor, entry, now));
    return panel(
      "next",
      title,
      null,
      rows.length ? h("table", null, h("tbody", null, rows)) : nothing(none),
    );
  };
  if (floor.tracers.length || floor.sar.length)
    return list("Up next", entries, "Nothing is planned.");
  /** @param {StepStatus} status */
  const having = (status) => entries.filter(({ row }) => row.status === status);
  return [
    list("Running now", having("running"), "Nothing is running."),
    list("Up next", having("planned"), "Nothing is planned."),
  ];
}

/**
 * @param {Floor} floor
 * @param {{ theCase: Case, row: StepRow, at: Instant }} entry
 * @param {Instant} now
 */
function line(floor, { theCase, row, at }, now) {
  const running = row.status === "running";
  const [mark, label, action] = running
    ? ["▶ ", "Finish", () => finish(theCase, row)]
    : isHere(theCase)
      ? ["● ", "Start", () => start(floor, theCase, row)]
      : ["", "Arrived", () => arrived(theCase)];
  const where = row.resources.length ? ` · ${listed(row.resources)}` : "";
  return h(
    "tr",
    { key: theCase.id, tabindex: -1 },
    h("td.time", null, when(at, now)),
    h(
      "td",
      null,
      caseLink(floor, theCase.id),
      isRestricted(theCase) && h("span.restriction", { title: restrictionText(theCase) }, "⊘"),
    ),
    h("td.what", null, row.step, running && " ends", h("span.muted", null, where)),
    h(
      "td.standing",
      { class: [mark && "present", secondsOver(row, now) && "over"] },
      mark,
      statusText(floor, theCase, now),
    ),
    mayAct() && h("td", null, button(label, action, { "aria-label": `${label}: ${theCase.id}` })),
  );
}
