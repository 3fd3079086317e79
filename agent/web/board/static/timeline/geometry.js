// Where everything goes: a row for each resource, with a lane for each use at one time.

import { isHeldNow } from "../board/floor.js";
import { clamp, greatest, groupBy, least, sum } from "../common/lists.js";
import { DAY, HOUR } from "../common/time.js";
import { availableSpace, scaleFor } from "./viewport.js";

const MAX_EMPTY_LANES = 3;
const SHARED_LANE = 0.68; // The height of one of several lanes, against that of a lone one.
const LANE_REMS = [2.1, 5];
const BLOCK_NAME_REMS = 1.15;
const BLOCKS_AHEAD = 2 * DAY;
const FURTHEST = [DAY, 7 * DAY];

/** @param {Floor} floor @param {Instant} now @returns {Geometry} */
export function geometryOf(floor, now) {
  const space = availableSpace();
  const zoomed = scaleFor(floor, space, now);
  const bars = barsOf(floor, now).filter(
    (bar) => bar.end > now - FURTHEST[0] && bar.start < now + FURTHEST[1],
  );
  const visibleSeconds = space.width / zoomed.scale;
  const first = Math.max(
    least([now - visibleSeconds / 4, ...bars.map((bar) => bar.start)]),
    now - FURTHEST[0],
  );
  const last = Math.min(
    greatest([
      now + visibleSeconds,
      floor.blocks.length ? now + BLOCKS_AHEAD : now,
      ...bars.map((bar) => bar.end),
    ]),
    now + FURTHEST[1],
  );
  const from = Math.floor(first / HOUR - 0.25) * HOUR;
  const to = Math.ceil(last / HOUR + 0.25) * HOUR;
  /** @param {Instant} instant */
  const x = (instant) => Math.round((clamp(instant, from, to) - from) * zoomed.scale);
  const rows = rowsOf(floor, bars, space);
  return {
    ...space,
    ...zoomed,
    from,
    to,
    x,
    bars: bars.filter((bar) => rows.has(bar.resource)),
    rows,
    fullHeight: sum([...rows.values()].map((row) => row.height)),
    /** The style of a span of time across a row or a lane. */
    box: (start, end, { top, height }) => ({
      left: x(start),
      width: x(end) - x(start),
      top,
      height,
    }),
  };
}

/**
 * A bar keeps its key when it changes resource, so that it is seen to move there.
 * @param {Floor} floor
 * @param {Instant} now
 */
function barsOf(floor, now) {
  /** @type {Bar[]} */
  const bars = [];
  for (const theCase of floor.cases.values()) {
    /** @param {string} key @param {string} resource @param {Span} span @param {StepRow} row */
    const add = (key, resource, { start, end }, row) => {
      const inUse = row ? row.status === "running" : isHeldNow(theCase, { start, end }, now);
      bars.push({ key: `${key} ${theCase.id}`, theCase, row, resource, start, end, inUse });
    };
    for (const [place, hold] of theCase.holds.entries())
      add(`hold ${place}`, hold.resource, hold, null);
    for (const row of theCase.steps) {
      for (const [place, resource] of row.resources.entries())
        add(`${JSON.stringify(row.step)} ${place}`, resource, row, row);
    }
  }
  return bars;
}

/**
 * @param {Floor} floor
 * @param {Bar[]} bars
 * @param {Space} space
 * @returns {Map<string, TimelineRow>}
 */
function rowsOf(floor, bars, { rem, height }) {
  const blocks = groupBy(floor.blocks, (block) => block.lab);
  const byResource = groupBy(bars, (bar) => bar.resource);
  /** @type {TimelineRow[]} */
  const rows = [...floor.resources.values()].map((resource) => {
    const own = (byResource.get(resource.id) ?? []).sort((a, b) => a.start - b.start);
    const lanes = Math.max(putInLanes(own), Math.min(resource.capacity, MAX_EMPTY_LANES));
    const share = lanes === 1 ? 1 : lanes * SHARED_LANE;
    const named = blocks.has(resource.id) || floor.hours.get(resource.id)?.staffing;
    const head = named ? Math.round(BLOCK_NAME_REMS * rem) : 0;
    return { resource, bars: own, blocks: blocks.get(resource.id) ?? [], lanes, share, head };
  });
  const forLanes = height - sum(rows.map((row) => row.head));
  const unit = clamp(
    forLanes / sum(rows.map((row) => row.share)),
    LANE_REMS[0] * rem,
    LANE_REMS[1] * rem,
  );
  const margin = Math.round(unit / 14);
  let top = 0;
  for (const row of rows) {
    Object.assign(row, { top, height: row.head + Math.floor(row.share * unit) });
    const lane = (row.height - row.head - 2 * margin) / row.lanes;
    for (const bar of row.bars) {
      bar.top = Math.round(top + row.head + margin + bar.lane * lane) + 1;
      bar.height = Math.floor(lane) - 2;
    }
    top += row.height;
  }
  return new Map(rows.map((row) => [row.resource.id, row]));
}

/**
 * Gives each bar the first lane that is free, and returns how many that takes.
 * @param {Bar[]} bars
 */
function putInLanes(bars) {
  /** @type {Instant[]} */
  const ends = [];
  for (const bar of bars) {
    const free = ends.findIndex((end) => end <= bar.start);
    bar.lane = free < 0 ? ends.length : free;
    ends[bar.lane] = bar.end;
  }
  return ends.length;
}
