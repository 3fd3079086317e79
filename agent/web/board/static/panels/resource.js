// The selected resource: its hours and outages, and taking it down or bringing it back.

import { callOff, resourceBack, resourceDown } from "../actions/resources.js";
import { addCover, offSick, staysLate } from "../actions/roster.js";
import { app, mayAct } from "../board/app.js";
import { inForce, isOpen, outagesOf, unitsDown } from "../board/floor.js";
import { overtimeRisk } from "../board/forecasts.js";
import { unitsOnShift } from "../board/roster.js";
import { selectedPanel } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { between, clock, DAY, sameDay, when } from "../common/time.js";
import { blockText, outageText } from "../timeline/bands.js";

const MAX_BLOCKS = 4;

/** @param {Floor} floor @param {Instant} now */
export function resourcePanel(floor, now) {
  const resource = floor.resources.get(app.selected?.resource);
  if (!resource) return null;
  const outages = outagesOf(floor, resource.id).filter((outage) => (outage.end ?? Infinity) > now);
  const down = outages.some((outage) => inForce(outage, now));
  const hours = floor.hours.get(resource.id);
  const risk = overtimeRisk(floor, resource.id);
  const facts = [
    resource.kind,
    resource.zone,
    resource.capacity > 1 && `${hours?.staffing ? "up to " : ""}${resource.capacity} at a time`,
  ];
  return selectedPanel(
    `Resource ${resource.id}`,
    h("h2", null, resource.id),
    h("p.muted", null, facts.filter(Boolean).join(" · ")),
    hours && h("p.hours", null, hoursText(hours, now)),
    risk && h("p.risk", { class: risk.high && "high" }, `${risk.percent} chance of overtime`),
    outages.map((outage) =>
      h(
        "p.notice.alert.with-button",
        null,
        outageText(outage, resource, now),
        mayAct() && outage.id && outage.start > now && button("Call off", () => callOff(outage)),
      ),
    ),
    !down && h("p", null, isOpen(floor, resource.id, now) ? "✓ In service" : "Closed at this hour"),
    mayAct() &&
      h(
        "div.buttons",
        null,
        down &&
          button("Back in service", () => resourceBack(floor, resource.id), { class: "primary" }),
        hours && [
          !resource.is_scanner && button("Off sick…", () => offSick(floor, hours)),
          button("Stays late…", () => staysLate(floor, hours)),
          button("Add cover…", () => addCover(hours)),
        ],
        button("Down…", () => resourceDown(resource.id)),
      ),
    blockList(floor, resource, now),
  );
}

/** @param {OpeningHours} hours @param {Instant} now */
function hoursText({ open }, now) {
  const today = open.filter(([from, to]) => sameDay(from, now) || (from < now && now < to));
  /** @param {Instant[]} opening */
  const text = ([from, to]) => `${when(from, now)}–${to - from < DAY ? clock(to) : when(to, now)}`;
  return `Hours today: ${today.map(text).join(", ") || "none"}`;
}

/** @param {Floor} floor @param {Resource} resource @param {Instant} now */
function blockList(floor, resource, now) {
  const blocks = floor.blocks.filter((block) => block.lab === resource.id && block.end > now);
  /** @param {Block} block */
  const item = (block) =>
    h(
      "li",
      null,
      h("b", null, between(block.start, block.end, now)),
      h("p.muted", null, blockText(block, now)),
    );
  return (
    blocks.length > 0 && h("ul", { "aria-label": "Blocks" }, blocks.slice(0, MAX_BLOCKS).map(item))
  );
}

/**
 * For its row's label. `uses` are its bars.
 * @param {Floor} floor
 * @param {Resource} resource
 * @param {Instant} now
 * @param {Bar[]} uses
 */
export function resourceStatus(floor, { id, capacity }, now, uses) {
  const down = unitsDown(floor, id, now);
  if (down)
    return { down: true, text: down < capacity ? `✕ ${down} of ${capacity} down` : "✕ Down" };
  const busy = uses.filter((use) => use.inUse).length;
  const working = unitsOnShift(floor, id, now);
  if (capacity > 1 && (busy || isOpen(floor, id, now)))
    return { text: `${busy} of ${working} in use` };
  return { text: busy ? "In use" : isOpen(floor, id, now) ? "Free" : "Closed" };
}
