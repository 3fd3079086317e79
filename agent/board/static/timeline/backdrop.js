// What lies behind the bars: the hours, closed times, kept blocks and outages.

import { outagesOf } from "../board/floor.js";
import { h } from "../common/dom.js";
import { clock, dayName, MINUTE, offset, when } from "../common/time.js";

const TICK_MINUTES = [10, 15, 30, 60, 120, 180, 360];
const REMS_BETWEEN_TICKS = 5;

export function ticksOf({ from, to, scale, rem }) {
  const minutes = TICK_MINUTES.find((m) => m * MINUTE * scale >= REMS_BETWEEN_TICKS * rem) ?? 720;
  const ticks = [];
  // By local time, which in some zones is a part of an hour off UTC.
  for (let at = from + 5 * MINUTE; at < to; at += 5 * MINUTE) {
    if ((at + offset(at)) % (minutes * MINUTE) === 0) ticks.push(at);
  }
  return ticks;
}

export function axis({ x, rem }, ticks, now) {
  const label = (at) => (clock(at) === "00:00" ? dayName(at) : clock(at));
  const clear = ticks.filter((at) => Math.abs(x(at) - x(now)) > 3.6 * rem);
  return h(
    "div.axis",
    { "aria-hidden": "true" },
    clear.map((at) => h("span", { key: at, style: { left: x(at) } }, label(at))),
    h("b", { style: { left: x(now) } }, `Now ${clock(now)}`),
  );
}

export function backdrop(floor, geometry, ticks, now) {
  const { from, to, x, box, rows } = geometry;
  const band = (kind, start, end, row, text) =>
    end > from && start < to && end > start &&
    h("div.band", { class: kind, title: text, style: box(start, end, row) }, h("span", null, text));
  const bandsOf = (row) => [
    closedTimes(floor.hours.get(row.resource.id), from, to).map(([kind, start, end]) =>
      band(kind, start, end, row, kind === "closed" ? "Closed" : "Overtime"),
    ),
    floor.blocks
      .filter((block) => block.resource === row.resource.id)
      .map((block) => band(block.released ? "block released" : "block", block.start, block.end, row, blockText(block))),
    outagesOf(floor, row.resource.id).map((outage) =>
      band("outage", outage.start, outage.end ?? to, row, outageText(outage, row.resource, now)),
    ),
  ];
  return h(
    "div.backdrop",
    null,
    h("div.past", { style: { width: x(now) } }),
    ticks.map((at) => h("div.tick", { key: at, style: { left: x(at) } })),
    [...rows.values()].map((row) => [h("div.rule", { style: { top: row.top + row.height - 1 } }), bandsOf(row)]),
  );
}

const blockText = (block) => (block.released ? `Released by ${block.group}` : `Kept for ${block.group}`);

export function outageText({ start, end, units }, resource, now) {
  const what = units && units < resource.capacity ? `${units} of ${resource.capacity} down` : "Down";
  if (end !== null && end <= now) return `✕ ${what}`;
  const begins = start > now ? ` from ${when(start, now)}` : "";
  return `✕ ${what}${begins} until ${end === null ? "further notice" : when(end, now)}`;
}

function closedTimes(hours, from, to) {
  if (!hours) return [];
  const found = [];
  let covered = from;
  hours.open.forEach(([opens, closes, limit], place) => {
    const reopens = hours.open[place + 1]?.[0] ?? Infinity;
    found.push(["closed", covered, opens], ["overtime", closes, Math.min(limit, reopens)]);
    covered = Math.max(covered, limit);
  });
  return [...found, ["closed", covered, to]];
}
