// Who is on the floor and who comes next, each with the one button that moves them on.

import { arrived } from "../actions/patients.js";
import { finish, start } from "../actions/steps.js";
import { mayAct } from "../board/app.js";
import { currentRow, isHere, standing } from "../board/cases.js";
import { caseLink } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { when } from "../common/time.js";
import { listed } from "../common/words.js";
import { nothing, panel } from "./panel.js";

const MOST_SHOWN = 30;

/** Two panels where there is room for them, and one beside tracer or SAR. */
export function nextPanels(floor, now) {
  const entries = [...floor.cases.values()]
    .map((each) => ({ each, row: currentRow(each) }))
    .filter(({ row }) => row)
    .map(({ each, row }) => ({ each, row, at: row.status === "running" ? row.end : row.start }))
    .sort((a, b) => a.at - b.at);
  const list = (title, these, none) => {
    const rows = these.slice(0, MOST_SHOWN).map((entry) => line(floor, entry, now));
    return panel(
      "next",
      title,
      null,
      rows.length ? h("table", null, h("tbody", null, rows)) : nothing(none),
    );
  };
  if (floor.tracers.length || floor.sar.length)
    return list("Up next", entries, "Nothing is planned.");
  const having = (status) => entries.filter(({ row }) => row.status === status);
  return [
    list("Running now", having("running"), "Nothing is running."),
    list("Up next", having("planned"), "Nothing is planned."),
  ];
}

function line(floor, { each, row, at }, now) {
  const running = row.status === "running";
  const [mark, label, action] = running
    ? ["▶ ", "Finish", () => finish(each, row)]
    : isHere(each)
      ? ["● ", "Start", () => start(floor, each, row)]
      : ["", "Arrived", () => arrived(each)];
  const where = row.resources.length ? ` · ${listed(row.resources)}` : "";
  return h(
    "tr",
    { key: each.id, tabindex: -1 },
    h("td.time", null, when(at, now)),
    h("td", null, caseLink(floor, each.id)),
    h("td.what", null, row.step, running && " ends", h("span.muted", null, where)),
    h("td.standing", { class: mark && "present" }, mark, standing(floor, each, now)),
    mayAct() && h("td", null, button(label, action, { "aria-label": `${label}: ${each.id}` })),
  );
}
