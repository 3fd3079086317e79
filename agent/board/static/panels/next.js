// Who is on the floor and who comes next, each with the one button that moves them on.

import { arrived } from "../actions/patients.js";
import { finish, start } from "../actions/steps.js";
import { mayAct } from "../board/app.js";
import { currentRow, isHere, standing } from "../board/cases.js";
import { caseLink } from "../board/selection.js";
import { h } from "../common/dom.js";
import { when } from "../common/time.js";
import { listed } from "../common/words.js";
import { button, nothing, panel } from "./panel.js";

const MOST_SHOWN = 40;

export function nextPanel(floor, now) {
  const rows = [...floor.cases.values()]
    .map((each) => ({ each, row: currentRow(each) }))
    .filter(({ row }) => row)
    .map(({ each, row }) => ({ each, row, at: row.status === "running" ? row.end : row.start }))
    .sort((a, b) => a.at - b.at)
    .slice(0, MOST_SHOWN)
    .map((entry) => line(floor, entry, now));
  const body = rows.length ? h("table", null, h("tbody", null, rows)) : nothing("Nothing is left to do.");
  return panel("next", "Up next", null, body);
}

function line(floor, { each, row, at }, now) {
  const running = row.status === "running";
  const [mark, label, action] = running
    ? ["▶ ", "Finish", () => finish(each, row, floor)]
    : isHere(each)
      ? ["● ", "Start", () => start(floor, each, row)]
      : ["", "Arrived", () => arrived(each)];
  const where = row.resources.length ? ` · ${listed(row.resources)}` : "";
  return h(
    "tr",
    { key: each.id },
    h("td.time", null, when(at, now)),
    h("td", null, caseLink(floor, each.id)),
    h("td.what", null, row.step, running && " ends", h("span.muted", null, where)),
    h("td.standing", { class: mark && "present" }, mark, standing(floor, each, now)),
    mayAct() && h("td", null, button(label, action, { "aria-label": `${label}: ${each.id}` })),
  );
}
