// Which part of the day is in sight: the zoom, and scrolling along with now.

import { update } from "../board/app.js";
import { clamp, greatest, least } from "../common/lists.js";
import { HOUR } from "../common/time.js";

const HOURS_IN_SIGHT = [1, 2, 3, 4, 6, 8, 12, 24];
const REMS_FOR_A_STEP = 3;
/** Where now is put, and how far it may drift, as shares of the width. Bars mostly stand still. */
const NOW_AT = 0.22;
const NOW_AT_MOST = 0.36;
const TURN_MS = 12_000;

let level = null;
let following = true;
let caseToReveal = null;
/** The geometry last drawn, and where it was scrolled to. */
let drawn = null;
let scrolledTo = 0;

export function resetView() {
  [level, following, caseToReveal, drawn] = [null, true, null, null];
}

export function zoom(steps) {
  level = clamp((level ?? drawn.level) + steps, 0, HOURS_IN_SIGHT.length - 1);
  update();
}

export function followNow() {
  following = true;
  drawn &&= { ...drawn, scale: null };
  update();
}

/** When work resumes, if there is none from now to the edge of the screen. */
export function workBeyondSight({ bars, width, scale }, now) {
  const next = least(bars.filter((bar) => bar.inUse || bar.end > now).map((bar) => bar.start));
  const edge = now + ((1 - NOW_AT) * width) / scale;
  return following && edge < next && next < Infinity ? next : null;
}

export function goTo(instant) {
  following = false;
  scrollTo(document.querySelector(".scroller"), drawn.x(instant) - 0.05 * drawn.width);
  update();
}

export function reveal(id) {
  caseToReveal = id;
}

/** The room that the bars have, in pixels. */
export function room() {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const scroller = document.querySelector(".scroller");
  const corner = scroller?.querySelector(".corner");
  if (!scroller) return { rem, width: innerWidth / 2, height: 0 };
  const [width, height] = [
    scroller.clientWidth - corner.offsetWidth,
    scroller.clientHeight - corner.offsetHeight,
  ];
  return { rem, width: Math.max(width, rem), height };
}

export function scaleFor(floor, { rem, width }, now) {
  const rows = level === null ? [...floor.cases.values()].flatMap((each) => each.steps) : [];
  if (rows.length && drawn?.width === width) level = firstLevel(rows, width / rem, now);
  const shown = level ?? HOURS_IN_SIGHT.indexOf(4);
  return {
    level: shown,
    scale: width / (HOURS_IN_SIGHT[shown] * HOUR),
    settled: !rows.length || level !== null,
  };
}

/** The widest view in which a usual step has room for its label, if the day is that long. */
function firstLevel(rows, rems, now) {
  const lengths = rows.map((row) => row.end - row.start).sort((a, b) => a - b);
  const usual = lengths[Math.floor(lengths.length / 3)];
  const readable = HOURS_IN_SIGHT.filter(
    (hours) => (usual * rems) / (hours * HOUR) >= REMS_FOR_A_STEP,
  );
  const ahead = Math.max(greatest(rows.map((row) => row.end)) - now, 2 * HOUR);
  const tooShort = HOURS_IN_SIGHT.filter((hours) => hours * HOUR * (1 - NOW_AT) < ahead);
  return clamp(Math.min(readable.length - 1, tooShort.length), 1, HOURS_IN_SIGHT.indexOf(8));
}

export function onScroll(event) {
  if (Math.abs(event.target.scrollLeft - scrolledTo) < 2) return;
  scrolledTo = event.target.scrollLeft;
  following = false;
}

/** After drawing: keep now in sight, or else whatever was. */
export function scrollInto(scroller, geometry, now) {
  const { from, scale, width, x } = geometry;
  const moved = drawn?.scale !== scale || drawn.from !== from;
  const share = (x(now) - scroller.scrollLeft) / width;
  if (following && (moved || share < 0 || share > NOW_AT_MOST)) {
    scrollTo(scroller, x(now) - NOW_AT * width);
  } else if (moved) {
    scrollTo(scroller, x(drawn.from + (scrolledTo + width / 2) / drawn.scale) - width / 2);
  }
  drawn = geometry;
  if (caseToReveal !== null) {
    const bars = [...scroller.querySelectorAll(".bar.chosen")];
    const bar = bars.find((each) => !each.matches(".done")) ?? bars[0];
    bar?.scrollIntoView({ block: "nearest", inline: "nearest" });
    caseToReveal = null;
  }
}

function scrollTo(scroller, left) {
  scroller.scrollLeft = left;
  scrolledTo = scroller.scrollLeft;
}

/** Nobody scrolls a screen on a wall, so rows that do not fit take turns. */
export function keepTurningRows() {
  setInterval(() => {
    const scroller = document.querySelector(".scroller");
    if (!scroller) return;
    const { scrollTop, clientHeight, scrollHeight } = scroller;
    const atTheEnd = scrollTop + clientHeight >= scrollHeight - 2;
    scroller.scrollTo({ top: atTheEnd ? 0 : scrollTop + 0.8 * clientHeight, behavior: "smooth" });
  }, TURN_MS);
}
