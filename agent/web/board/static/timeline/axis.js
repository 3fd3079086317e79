// The hours along the top.

import { h } from "../common/dom.js";
import { clock, MINUTE, offset, sameDay, weekday } from "../common/time.js";

const TICK_MINUTES = [10, 15, 30, 60, 120, 180, 360];
const REMS_BETWEEN_TICKS = 5.2;
const REMS_AROUND_NOW = 4.6;

/** @param {Geometry} geometry */
export function ticksOf({ from, to, scale, rem }) {
  const minutes = TICK_MINUTES.find((m) => m * MINUTE * scale >= REMS_BETWEEN_TICKS * rem) ?? 720;
  const ticks = [];
  // By local time, which in some zones is a part of an hour off UTC.
  for (let at = from + 5 * MINUTE; at < to; at += 5 * MINUTE) {
    if ((at + offset(at)) % (minutes * MINUTE) === 0) ticks.push(at);
  }
  return ticks;
}

/** @param {Geometry} geometry @param {Instant[]} ticks @param {Instant} now */
export function axis({ x, rem }, ticks, now) {
  /** @param {Instant} at */
  const label = (at) => (sameDay(at, now) ? clock(at) : `${weekday(at)} ${clock(at)}`);
  const clear = ticks.filter((at) => Math.abs(x(at) - x(now)) > REMS_AROUND_NOW * rem);
  return h(
    "div.axis",
    { "aria-hidden": "true" },
    clear.map((at) => h("span", { key: at, style: { left: x(at) } }, label(at))),
    h("b", { style: { left: x(now) } }, `Now ${clock(now)}`),
  );
}
