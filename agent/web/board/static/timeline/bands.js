// What lies behind the bars: the past, closed hours, the groups' blocks, and outages.

import { outagesOf } from "../board/floor.js";
import { h } from "../common/dom.js";
import { greatest } from "../common/lists.js";
import { between, when } from "../common/time.js";

/** @param {Floor} floor @param {Geometry} geometry @param {Instant[]} ticks @param {Instant} now */
export function backdrop(floor, geometry, ticks, now) {
  const { x, rows } = geometry;
  /** @param {TimelineRow} row */
  const rule = (row) => h("div.rule", { style: { top: row.top + row.height - 1 } });
  return h(
    "div.backdrop",
    null,
    h("div.past", { style: { width: x(now) } }),
    ticks.map((at) => h("div.tick", { key: at, style: { left: x(at) } })),
    [...rows.values()].map((row) => [rule(row), bandsOf(floor, geometry, row, now)]),
  );
}

/** @param {Floor} floor @param {Geometry} geometry @param {TimelineRow} row @param {Instant} now */
function bandsOf(floor, { from, to, x, box }, row, now) {
  /**
   * @param {string} kind
   * @param {Instant} start
   * @param {Instant} end
   * @param {string} text
   * @param {{ indent?: number, title?: string }} [options]
   */
  const band = (kind, start, end, text, { indent = 0, title = text } = {}) => {
    const style = { ...box(start, end, row), "text-indent": indent };
    return (
      Math.min(end, to) > Math.max(start, from) &&
      h("div.band", { class: kind, title, style }, h("span", null, text))
    );
  };
  /** @param {[string, Instant, Instant]} time */
  const closed = ([kind, start, end]) =>
    band(kind, start, end, kind === "closed" ? "Closed" : "Overtime");
  /** @param {Block} each */
  const block = (each) => {
    const released = each.released_at <= now;
    const title = `${between(each.start, each.end, now)} ${blockText(each, now)}`;
    const text = `${each.group} · ${released ? "released" : "kept"}`;
    return band(released ? "block released" : "block", each.start, each.end, text, { title });
  };
  // A step that was running when its resource failed would cover the words.
  const freeFrom = greatest(row.bars.filter((bar) => bar.inUse).map((bar) => bar.end));
  /** @param {Outage} each */
  const outage = (each) => {
    const end = each.end ?? to;
    const indent = each.start < freeFrom && now < end ? x(freeFrom) - x(each.start) : 0;
    return band("outage", each.start, end, outageText(each, row.resource, now), { indent });
  };
  return [
    closedTimes(floor.hours.get(row.resource.id), from, to).map(closed),
    row.blocks.map(block),
    outagesOf(floor, row.resource.id).map(outage),
  ];
}

/** @param {Block} block @param {Instant} now */
export function blockText({ group, released_at }, now) {
  if (released_at <= now) return `Released: what ${group} does not use is open to all`;
  return `Kept for ${group} until its release, ${when(released_at, now)}`;
}

/** @param {Outage} outage @param {Resource} resource @param {Instant} now */
export function outageText({ start, end, units }, resource, now) {
  const what =
    units && units < resource.capacity ? `${units} of ${resource.capacity} down` : "Down";
  if (end !== null && end <= now) return `✕ ${what}`;
  const begins = start > now ? ` from ${when(start, now)}` : "";
  return `✕ ${what}${begins} until ${end === null ? "further notice" : when(end, now)}`;
}

/**
 * @param {OpeningHours} hours
 * @param {Instant} from
 * @param {Instant} to
 * @returns {[kind: string, start: Instant, end: Instant][]}
 */
function closedTimes(hours, from, to) {
  if (!hours) return [];
  /** @type {ReturnType<typeof closedTimes>} */
  const found = [];
  let covered = from;
  hours.open.forEach(([opens, closes, limit], place) => {
    const reopens = hours.open[place + 1]?.[0] ?? Infinity;
    found.push(["closed", covered, opens], ["overtime", closes, Math.min(limit, reopens)]);
    covered = Math.max(covered, limit);
  });
  return [...found, ["closed", covered, to]];
}
