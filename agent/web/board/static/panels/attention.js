// Alerts, and the cases that have no place in the plan.

import { remedyButtons } from "../actions/remedies.js";
import { mayAct } from "../board/app.js";
import { caseLink } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { humanize } from "../common/words.js";
import { nothing, panel } from "./panel.js";

/** @type {Record<string, string>} */
const ALERTS = {
  restriction_breached: "On a forbidden resource",
  emergency_waiting: "Emergency waiting",
  overrun: "Running well over",
  next_day: "Put off to another day",
  deadline_missed: "Will miss its deadline",
  long_wait: "Long wait",
  window_missed: "Wait window missed",
  tracer_short: "Not enough tracer",
  sar_limit: "Over the SAR limit",
  sar_near_limit: "Near the SAR limit",
  pin_broken: "Pin not kept",
};
/** These come first, in this order, since somebody may come to harm. */
const GRAVEST = ["restriction_breached", "sar_limit", "emergency_waiting", "overrun"];
/** @type {Record<string, string>} */
const REASONS = { no_resource: "no resource", no_slot: "no free slot" };

/** @param {Alert} alert */
export const alertTitle = ({ kind }) => ALERTS[kind] ?? humanize(kind);
/** @param {Unscheduled} row */
export const unscheduledTitle = ({ reason }) =>
  `Unscheduled: ${REASONS[reason] ?? reason.replaceAll("_", " ")}`;

/**
 * Less those that say no more than another entry does.
 * @param {Floor} floor
 */
function alertsOf({ alerts, unscheduled }) {
  const emergencies = alerts.filter(({ kind }) => kind === "emergency_waiting");
  /** @param {Alert} alert */
  const repeats = (alert) =>
    (alert.kind === "tracer_short" && unscheduled.has(alert.case)) ||
    (alert.kind === "long_wait" && emergencies.some((other) => other.case === alert.case));
  return alerts.filter((alert) => !repeats(alert));
}

/**
 * For the top of the page, since the panel may be out of sight.
 * @param {Floor} floor
 */
export function attentionBadge(floor) {
  const number = alertsOf(floor).length + floor.unscheduled.size;
  const show = () => document.querySelector(".attention").scrollIntoView({ block: "nearest" });
  const props = { class: "attention-badge", "aria-label": `Needs attention: ${number}` };
  return number > 0 && button(`⚠ ${number}`, show, props);
}

/** @param {Floor} floor @param {Alert | Unscheduled} about @param {Instant} now */
export const remedies = (floor, about, now) =>
  mayAct() && h("div.buttons", null, remedyButtons(floor, about, now));

/** @param {Alert} alert */
const rank = ({ kind }) => (GRAVEST.includes(kind) ? GRAVEST.indexOf(kind) : GRAVEST.length);

/** @param {Floor} floor @param {Instant} now */
export function attentionPanel(floor, now) {
  /** @param {string} kind @param {string} title @param {Alert | Unscheduled} about */
  const item = (kind, title, about) =>
    h(
      "li.notice",
      { key: `${title} ${about.case}`, class: kind },
      h("p", null, h("b", null, "⚠ ", title), about.case && caseLink(floor, about.case)),
      h("p", null, about.detail),
      remedies(floor, about, now),
    );
  const items = [
    ...alertsOf(floor)
      .sort((a, b) => rank(a) - rank(b))
      .map((alert) => item("alert", alertTitle(alert), alert)),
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
