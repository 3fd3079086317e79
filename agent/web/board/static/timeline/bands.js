// What lies behind the bars: the past, closed hours, a pool's shifts, the groups' blocks, and outages.

import { outagesOf } from "../board/floor.js";
import { h } from "../common/dom.js";
import { greatest } from "../common/lists.js";
import { between, DAY, fromLocal, isoDate, toInstant, when } from "../common/time.js";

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
   * @param {{ indent?: number, title?: string, strip?: Strip }} [options]
   */
  const band = (kind, start, end, text, { indent = 0, title = text, strip = row } = {}) => {
    const style = { ...box(start, end, strip), "text-indent": indent };
    return (
      Math.min(end, to) > Math.max(start, from) &&
      h("div.band", { class: kind, title, style }, h("span", null, text))
    );
  };
  const hours = floor.hours.get(row.resource.id);
  /** @param {[string, Instant, Instant]} time */
  const closed = ([kind, start, end]) => {
    const holiday = hours.holidays.includes(isoDate(start));
    return band(
      kind,
      start,
      end,
      kind === "overtime" ? "Overtime" : holiday ? "Holiday" : "Closed",
    );
  };
  /** @param {number[]} level */
  const shift = ([start, end, units]) => {
    const { top, height, head, lanes } = row;
    const working = head + Math.round((height - head) * Math.min(1, units / lanes));
    const text = `${units} on shift`;
    return [
      working < height &&
        band("closed off-shift", start, end, "", {
          title: text,
          strip: { top: top + working, height: height - working },
        }),
      band("shift", start, end, text),
    ];
  };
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
    closedTimes(hours, from, to)
      .flatMap((time) => atHolidays(hours, time))
      .map(closed),
    hours?.staffing?.map(shift),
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

/**
 * A closure in parts, so that each holiday has a band of its own.
 * @param {OpeningHours} hours
 * @param {[kind: string, start: Instant, end: Instant]} time
 * @returns {ReturnType<typeof closedTimes>}
 */
function atHolidays({ holidays }, [kind, start, end]) {
  const near = holidays.filter(
    (day) => start - 2 * DAY < toInstant(day) && toInstant(day) < end + DAY,
  );
  const midnights = near.flatMap((day) => [0, 24].map((hour) => fromLocal(day, hour, 0, start)));
  const inside = [...new Set(midnights)].filter((at) => start < at && at < end);
  const cuts = [start, ...inside.sort((a, b) => a - b), end];
  return cuts.slice(1).map((last, place) => [kind, cuts[place], last]);
}
