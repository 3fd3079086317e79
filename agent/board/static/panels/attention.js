// Alerts, and the cases that have no place in the plan.

import { caseLink } from "../board/selection.js";
import { h } from "../common/dom.js";
import { spelledOut } from "../common/words.js";
import { nothing, panel } from "./panel.js";

const ALERTS = {
  window_missed: "Wait window missed",
  tracer_short: "Not enough tracer",
  sar_limit: "Over the SAR limit",
  sar_near_limit: "Near the SAR limit",
  pin_broken: "Pin not kept",
};
const REASONS = { no_resource: "no resource", no_slot: "no free slot" };

export const alertTitle = ({ kind }) => ALERTS[kind] ?? spelledOut(kind);
export const unscheduledTitle = ({ reason }) =>
  `Unscheduled: ${REASONS[reason] ?? reason.replaceAll("_", " ")}`;

export function attentionPanel(floor) {
  // A case that is out for want of tracer has an alert that says no more than its own entry.
  const alerts = floor.alerts.filter(
    (a) => !(a.kind === "tracer_short" && floor.unscheduled.has(a.case)),
  );
  const item = (kind, title, about) =>
    h(
      "li.notice",
      { key: `${title} ${about.case}`, class: kind },
      h("p", null, h("b", null, "⚠ ", title), about.case && caseLink(floor, about.case)),
      h("p", null, about.detail),
    );
  const items = [
    ...alerts.map((alert) => item("alert", alertTitle(alert), alert)),
    ...[...floor.unscheduled.values()].map((row) =>
      item("unscheduled", unscheduledTitle(row), row),
    ),
  ];
  const body = items.length
    ? h("ul", null, items)
    : nothing("✓ No alerts, and every case has a place.");
  const number =
    items.length > 0 &&
    h(
      "span.count",
      { role: "status", "aria-label": `${items.length} need attention` },
      items.length,
    );
  return panel("attention", "Needs attention", number, body);
}
