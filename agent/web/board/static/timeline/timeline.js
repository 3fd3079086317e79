// The timeline: a row for each resource, and time from left to right.

import { app, update } from "../board/app.js";
import { overtimeRisk } from "../board/forecasts.js";
import { isKeyboardClick, select } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { clamp, greatest } from "../common/lists.js";
import { when } from "../common/time.js";
import { resourceStatus } from "../panels/resource.js";
import { axis, ticksOf } from "./axis.js";
import { backdrop } from "./bands.js";
import { bars, legend } from "./bars.js";
import { geometryOf } from "./geometry.js";
import { ghosts, path } from "./overlay.js";
import {
  availableSpace,
  followNow,
  goTo,
  nextWorkOffScreen,
  onScroll,
  scrollInto,
  zoom,
} from "./viewport.js";

/** With more, the gliding would hold up the next plan. */
const MAX_BARS_TO_GLIDE = 300;

/** @type {{ geometry: Geometry, now: Instant } | null} */
let drawn = null;

/** @param {Floor} floor @param {Instant} now */
export function timeline(floor, now) {
  const geometry = geometryOf(floor, now);
  const ticks = ticksOf(geometry);
  const chosen = floor.cases.get(app.selected?.case);
  // Bars glide when the plan moves them, and not when the scale does.
  const steady =
    geometry.bars.length <= MAX_BARS_TO_GLIDE &&
    /** @type {const} */ (["from", "scale", "fullHeight"]).every(
      (part) => geometry[part] === drawn?.geometry[part],
    );
  drawn = { geometry, now };
  const canvas = h(
    "div.canvas",
    {
      class: [chosen?.steps.length && "has-chosen", steady && "steady"],
      style: { width: geometry.x(geometry.to), height: geometry.fullHeight },
    },
    backdrop(floor, geometry, ticks, now),
    floor.live && ghosts(floor, geometry),
    bars(floor, geometry, now),
    chosen && path(floor, geometry, chosen),
    h("div.now-line", { style: { left: geometry.x(now) } }),
  );
  const labels = [...geometry.rows.values()].map((row) => rowLabel(floor, row, now));
  return h(
    "section.card.timeline",
    { "aria-label": "Timeline", style: { "--labels": `${labelRems(floor)}rem` } },
    h(
      "div.scroller",
      { onscroll: onScroll, tabindex: -1 },
      h(
        "div.sheet",
        null,
        h("div.corner"),
        axis(geometry, ticks, now),
        h("div.labels", null, labels),
        canvas,
      ),
    ),
    emptyNotice(floor, geometry, now),
    h("footer", null, legend(floor), !app.wall && controls()),
  );
}

/** The space is only known once the page is drawn, so a change in it takes a second drawing. */
export function afterDrawing() {
  const scroller = document.querySelector(".scroller");
  if (!scroller) return;
  const { geometry, now } = drawn;
  const { width, height } = availableSpace();
  scrollInto(scroller, geometry, now);
  if (width !== geometry.width || height !== geometry.height || !geometry.settled) {
    requestAnimationFrame(() => update());
  }
}

/** @param {Floor} floor @param {Geometry} geometry @param {Instant} now */
function emptyNotice(floor, geometry, now) {
  if (floor.cases.size === 0) return h("p.emptiness", null, "No cases are booked yet.");
  const next = nextWorkOffScreen(geometry, now);
  return (
    next && button(`Nothing until ${when(next, now)} →`, () => goTo(next), { class: "emptiness" })
  );
}

/** @param {Floor} floor */
function labelRems(floor) {
  const letters = greatest([...floor.resources.keys()].map((id) => id.length));
  return clamp(1.8 + 0.62 * letters, 8, 13);
}

/** @param {Floor} floor @param {TimelineRow} row @param {Instant} now */
function rowLabel(floor, { resource, height, bars: uses }, now) {
  const { text, down } = resourceStatus(floor, resource, now, uses);
  const risk = overtimeRisk(floor, resource.id);
  return h(
    "button",
    {
      key: resource.id,
      class: down && "down",
      style: { height },
      title: resource.id,
      "aria-pressed": String(app.selected?.resource === resource.id),
      onclick: (event) => select({ resource: resource.id }, isKeyboardClick(event)),
    },
    h("b", null, resource.id),
    risk?.high && !down
      ? h("span.risk.high", null, `Overtime ${risk.percent}`)
      : h("span", null, text),
  );
}

const controls = () =>
  h(
    "div.zoom",
    null,
    h("button", { onclick: followNow }, "Now"),
    h("button", { onclick: () => zoom(1), "aria-label": "Zoom out" }, "−"),
    h("button", { onclick: () => zoom(-1), "aria-label": "Zoom in" }, "+"),
  );
