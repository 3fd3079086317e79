// The timeline is one stop for the Tab key. Inside it, the arrow keys go from bar to bar.

import { update } from "../board/app.js";

/** @type {string | null} */
let cursor = null;

/**
 * The key of the bar that Tab lands on.
 * @param {Geometry} geometry
 * @param {Instant} now
 */
export function tabStop({ bars }, now) {
  if (bars.some((bar) => bar.key === cursor)) return cursor;
  return nearest(bars, now)?.key;
}

/** @param {PageEvent} event @param {Geometry} geometry */
export function moveCursor(event, geometry) {
  const rows = [...geometry.rows.values()].map((row) => row.bars).filter((bars) => bars.length);
  const from = geometry.bars.find((bar) => bar.key === event.target.dataset.key);
  const row = rows.findIndex((bars) => bars.includes(from));
  const place = rows[row].indexOf(from);
  /** @type {Record<string, () => Bar>} */
  const moves = {
    ArrowLeft: () => rows[row][place - 1],
    ArrowRight: () => rows[row][place + 1],
    ArrowUp: () => nearest(rows[row - 1] ?? [], from.start),
    ArrowDown: () => nearest(rows[row + 1] ?? [], from.start),
    Home: () => rows[row][0],
    End: () => rows[row].at(-1),
  };
  if (!(event.key in moves)) return;
  event.preventDefault();
  cursor = (moves[event.key]() ?? from).key;
  const buttons = /** @type {HTMLElement[]} */ ([...event.currentTarget.children]);
  buttons.find((bar) => bar.dataset.key === cursor).focus();
  update();
}

/** @param {Bar[]} bars @param {Instant} instant */
function nearest(bars, instant) {
  /** @param {Bar} bar */
  const distance = (bar) => Math.abs(bar.start - instant);
  return bars.reduce((best, bar) => (distance(bar) < distance(best) ? bar : best), bars[0]);
}
