// Which part of the day is in sight: the zoom, and scrolling along with now.

import { update } from "../board/app.js";
import { clamp, greatest, least } from "../common/lists.js";
import { HOUR } from "../common/time.js";

const VISIBLE_HOURS = [1, 2, 3, 4, 6, 8, 12, 24];
const REMS_FOR_A_STEP = 3;
/** Where now is put, and how far it may drift, as shares of the width. Bars mostly stand still. */
const NOW_AT = 0.22;
const NOW_AT_MAX = 0.36;
const AUTO_SCROLL_MS = 12_000;

/** @type {number | null} */
let level = null;
let following = true;
/** @type {string | null} */
let caseToReveal = null;
/** @type {Geometry | null} The one last drawn, which was scrolled to `scrolledTo`. */
let drawn = null;
let scrolledTo = 0;

export function resetView() {
  [level, following, caseToReveal, drawn] = [null, true, null, null];
}

/** @param {number} steps */
export function zoom(steps) {
  level = clamp((level ?? drawn.level) + steps, 0, VISIBLE_HOURS.length - 1);
  update();
}

export function followNow() {
  following = true;
  drawn &&= { ...drawn, scale: null };
  update();
}

/**
 * When work resumes, if there is none from now to the edge of the screen.
 * @param {Geometry} geometry
 * @param {Instant} now
 */
export function nextWorkOffScreen({ bars, width, scale }, now) {
  const next = least(bars.filter((bar) => bar.inUse || bar.end > now).map((bar) => bar.start));
  const edge = now + ((1 - NOW_AT) * width) / scale;
  return following && edge < next && next < Infinity ? next : null;
}

/** @param {Instant} instant */
export function goTo(instant) {
  following = false;
  scrollTo(document.querySelector(".scroller"), drawn.x(instant) - 0.05 * drawn.width);
  update();
}

/** @param {string} id */
export function reveal(id) {
  caseToReveal = id;
}

/** The space that the bars have, in pixels. */
export function availableSpace() {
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

/** @param {Floor} floor @param {Space} space @param {Instant} now */
export function scaleFor(floor, { rem, width }, now) {
  const rows = level === null ? [...floor.cases.values()].flatMap((theCase) => theCase.steps) : [];
  if (rows.length && drawn?.width === width) level = firstLevel(rows, width / rem, now);
  const shown = level ?? VISIBLE_HOURS.indexOf(4);
  return {
    level: shown,
    scale: width / (VISIBLE_HOURS[shown] * HOUR),
    settled: !rows.length || level !== null,
  };
}

/**
 * The widest view in which a usual step has room for its label, if the day is that long.
 * @param {StepRow[]} rows
 * @param {number} rems
 * @param {Instant} now
 */
function firstLevel(rows, rems, now) {
  const lengths = rows.map((row) => row.end - row.start).sort((a, b) => a - b);
  const usual = lengths[Math.floor(lengths.length / 3)];
  const readable = VISIBLE_HOURS.filter(
    (hours) => (usual * rems) / (hours * HOUR) >= REMS_FOR_A_STEP,
  );
  const ahead = Math.max(greatest(rows.map((row) => row.end)) - now, 2 * HOUR);
  const tooShort = VISIBLE_HOURS.filter((hours) => hours * HOUR * (1 - NOW_AT) < ahead);
  return clamp(Math.min(readable.length - 1, tooShort.length), 1, VISIBLE_HOURS.indexOf(8));
}

/** @param {PageEvent} event */
export function onScroll(event) {
  if (Math.abs(event.target.scrollLeft - scrolledTo) < 2) return;
  scrolledTo = event.target.scrollLeft;
  following = false;
}

/**
 * After drawing: keep now in sight, or else whatever was.
 * @param {HTMLElement} scroller
 * @param {Geometry} geometry
 * @param {Instant} now
 */
export function scrollInto(scroller, geometry, now) {
  const { from, scale, width, x } = geometry;
  const moved = drawn?.scale !== scale || drawn.from !== from;
  const share = (x(now) - scroller.scrollLeft) / width;
  if (following && (moved || share < 0 || share > NOW_AT_MAX)) {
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

/** @param {HTMLElement} scroller @param {number} left */
function scrollTo(scroller, left) {
  scroller.scrollLeft = left;
  scrolledTo = scroller.scrollLeft;
}

/** Nobody scrolls a screen on a wall, so rows that do not fit take turns. */
export function autoScrollRows() {
  setInterval(() => {
    const scroller = document.querySelector(".scroller");
    if (!scroller) return;
    const { scrollTop, clientHeight, scrollHeight } = scroller;
    const atTheEnd = scrollTop + clientHeight >= scrollHeight - 2;
    scroller.scrollTo({ top: atTheEnd ? 0 : scrollTop + 0.8 * clientHeight, behavior: "smooth" });
  }, AUTO_SCROLL_MS);
}
