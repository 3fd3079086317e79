// The call list: who expects another time than the plan has, soonest to act on first.

import { told } from "../actions/calls.js";
import { app, mayAct } from "../board/app.js";
import { caseLink, risLink } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { duration, MINUTE, sameDay, when } from "../common/time.js";
import { nothing, panel } from "./panel.js";

/** A patient who is due this soon may be setting out. */
const PRESSING = 60 * MINUTE;

/** Nobody is to be told of what is only supposed, and nobody phones from a wall. */
const isShown = () => !app.whatIf && !app.wall;

/** @param {Floor} floor @param {Instant} now */
export function callsPanel(floor, now) {
  if (!isShown()) return null;
  const calls = floor.calls.filter((call) => call.cases.every((c) => floor.cases.has(c.case)));
  const items = calls.map((call) => item(floor, call, now));
  const body = items.length ? h("ol", null, items) : nothing("✓ Nobody needs a new time.");
  const number =
    items.length > 0 && h("span.count", { "aria-label": `${items.length} to call` }, items.length);
  return panel("calls", "Call list", number, body);
}

/**
 * For the top of the page, since the panel may be out of sight.
 * @param {Floor} floor
 */
export function callsBadge({ calls }) {
  const show = () => document.querySelector(".calls").scrollIntoView({ block: "nearest" });
  const props = { class: "calls-badge", "aria-label": `Call list: ${calls.length}` };
  return calls.length > 0 && isShown() && button(`${calls.length} to call`, show, props);
}

/** @param {Floor} floor @param {Call} call @param {Instant} now */
function item(floor, call, now) {
  const ids = call.cases.map((each) => each.case).join(", ");
  const props = {
    // So that a press which began on one time does not record another.
    key: call.cases.map((each) => each.expected).join(),
    "aria-label": `Told: ${ids}`,
  };
  return h(
    "li",
    { key: ids, tabindex: -1, class: call.act_by - now <= PRESSING && "pressing" },
    h(
      "div",
      null,
      call.cases.length > 1 && h("p.here", null, `One patient, ${call.cases.length} exams`),
      call.cases.map((each) => line(floor, each, now)),
      call.here && h("p.here", null, "● Here: tell them at the desk"),
    ),
    mayAct() && button("Told", () => told(call), props),
  );
}

/** @param {Floor} floor @param {CallCase} each @param {Instant} now */
function line(floor, each, now) {
  const theCase = floor.cases.get(each.case);
  const before = each.told ? when(each.told, now) : each.any_time ? "Any time" : "No time";
  const after = each.expected ? when(each.expected, now) : "no time";
  return [
    h(
      "p.who",
      null,
      caseLink(floor, each.case),
      h("span.times", null, `${before} → `, h("b", null, after)),
    ),
    h(
      "p.muted",
      null,
      news(each, theCase, now),
      ` · ${theCase.procedure} `,
      risLink(floor, theCase),
    ),
  ];
}

/** @param {CallCase} each @param {Case} theCase @param {Instant} now */
function news({ told: before, expected, any_time }, { deadline }, now) {
  if (!expected) return h("span.grave", null, "Unscheduled");
  if (any_time)
    return expected > deadline ? h("span.grave", null, "Past its deadline") : "Not told yet";
  if (!before) return "Has a time again";
  if (!sameDay(before, expected))
    return h("span.grave", null, sameDay(expected, now) ? "Now today" : "Another day");
  if (Math.abs(expected - before) < 5 * MINUTE) return "Unchanged";
  return `${duration(expected - before)} ${expected > before ? "later" : "earlier"}`;
}
