// Alerts, and the cases that have no place in the plan.

import { remedyButtons } from "../actions/remedies.js";
import { mayAct } from "../board/app.js";
import { isHere } from "../board/cases.js";
import { delayOf } from "../board/delay.js";
import { caseLink } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { groupBy } from "../common/lists.js";
import { duration } from "../common/time.js";
import { count, humanize } from "../common/words.js";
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
/** They tell of one wait in much the same words, so a case shows only the first that it has. */
const WAITS = ["emergency_waiting", "next_day", "deadline_missed", "long_wait"];
/** One outage can keep twenty waiting, who would bury all else. */
const MAX_LONG_WAITS = 4;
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
export function alertsOf({ alerts, unscheduled }) {
  const byCase = groupBy(alerts, (alert) => alert.case);
  /** @param {Alert} alert */
  const repeats = ({ kind, case: id }) => {
    const graver = WAITS.slice(0, Math.max(0, WAITS.indexOf(kind)));
    return (
      (kind === "tracer_short" && unscheduled.has(id)) ||
      byCase.get(id).some((other) => graver.includes(other.kind))
    );
  };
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
export const remedies = (floor, about, now, except = /** @type {string[]} */ ([])) =>
  mayAct() && h("div.buttons", null, remedyButtons(floor, about, now, except));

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
  const alerts = alertsOf(floor).sort((a, b) => rank(a) - rank(b));
  const waits = longWaits(floor, alerts, now);
  /** @param {Alert} alert */
  const alertItem = (alert) => item("alert", alertTitle(alert), alert);
  const items = [
    alerts.filter((alert) => alert.kind !== "long_wait").map(alertItem),
    [...floor.unscheduled.values()].map((row) => item("unscheduled", unscheduledTitle(row), row)),
    waits.slice(0, MAX_LONG_WAITS).map(({ alert }) => alertItem(alert)),
    otherLongWaits(floor, waits.slice(MAX_LONG_WAITS)),
  ];
  const total = alerts.length + floor.unscheduled.size;
  const body = total ? h("ul", null, items) : nothing("✓ No alerts, and every case has a place.");
  const number =
    total > 0 &&
    h("span.count", { role: "status", "aria-label": `${total} need attention` }, total);
  return panel("attention", "Needs attention", number, body);
}

/**
 * Those who are here come first, and then the longest.
 * @param {Floor} floor
 * @param {Alert[]} alerts
 * @param {Instant} now
 */
function longWaits(floor, alerts, now) {
  return alerts
    .filter((alert) => alert.kind === "long_wait" && floor.cases.has(alert.case))
    .map((alert) => {
      const theCase = floor.cases.get(alert.case);
      return { alert, here: Number(isHere(theCase)), delay: delayOf(floor, theCase, now) };
    })
    .sort((a, b) => b.here - a.here || b.delay - a.delay);
}

/** @param {Floor} floor @param {ReturnType<typeof longWaits>} waits */
const otherLongWaits = (floor, waits) =>
  waits.length > 0 &&
  h(
    "li.notice.other-waits",
    null,
    h("p", null, h("b", null, `⚠ ${count(waits.length, "more long wait")}`)),
    waits.map(({ alert, delay }) =>
      h("span", { key: alert.case }, caseLink(floor, alert.case), ` ${duration(delay)}`),
    ),
  );
