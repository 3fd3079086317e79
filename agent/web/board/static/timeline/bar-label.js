// As much of a bar's label as fits: its case first, then its marks, then its step.

import { h } from "../common/dom.js";

// In rems, as in bars.css.
const TYPE = 0.86;
const SMALL_TYPE = 0.76;
const TINY_TYPE = 0.68;
const BORDERS = 0.15;
const PADDING = 0.4;
const TWO_LINES = 2.2;
const ONE_LINE = 0.85;
const MAX_CACHED_WIDTHS = 20_000;

const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map();

/**
 * In rems, in bold type, and with digits all as wide as the page sets them.
 * @param {string} text
 * @param {number} [size]
 */
function widthOf(text, size = TYPE) {
  if (widths.size > MAX_CACHED_WIDTHS) widths.clear();
  if (!widths.size) ruler.font = `bold 100px ${getComputedStyle(document.body).fontFamily}`;
  if (!widths.has(text)) widths.set(text, ruler.measureText(text.replace(/\d/g, "0")).width / 100);
  return widths.get(text) * size;
}

/**
 * Of a long id that is its end, where ids differ. Null if too little fits to tell it by.
 * @param {string} id
 * @param {number} space
 * @param {number} [size]
 */
function shortened(id, space, size) {
  if (widthOf(id, size) <= space) return id;
  const letters = [...id];
  for (let length = Math.min(letters.length - 2, Math.floor(space * 3)); length >= 3; length -= 1) {
    const text = `…${letters.slice(-length).join("")}`;
    if (widthOf(text, size) <= space) return text;
  }
  return null;
}

/**
 * `width` and `height` are in rems.
 * @param {{ id: string, step: string, marks: string }} label
 * @param {number} width
 * @param {number} height
 */
export function barLabel({ id, step, marks }, width, height) {
  const space = width - PADDING;
  /** @param {string} text */
  const small = (text) => widthOf(text, SMALL_TYPE);
  const lead = marks && `${marks} `;
  const twoLines = height >= TWO_LINES;
  const name = shortened(id, twoLines ? space : space - small(lead));
  if (name === null) {
    // Of the marks only the first, which matters most, comes before the case.
    const choices = [marks, marks.match(/^(!+|.?)/u)[0]];
    const fitting = choices.find((some) => crampedName(id, some, width, height).name);
    return crampedLabel(id, fitting ?? marks, width, height);
  }
  if (twoLines) {
    return h(
      "span.two-lines",
      null,
      h("b", null, name),
      small(lead + step) <= space ? lead + step : marks,
    );
  }
  const stepFits = widthOf(name) + small(`${lead} ${step}`) <= space;
  return h("span", null, lead, h("b", null, name), stepFits && ` ${step}`);
}

/** @param {string} id @param {string} marks @param {number} width @param {number} height */
function crampedName(id, marks, width, height) {
  /** @param {number} length */
  const fitting = (length) =>
    shortened(id, length - BORDERS - widthOf(marks, TINY_TYPE), TINY_TYPE);
  const [across, upright] = [fitting(width), width >= ONE_LINE && fitting(height)];
  return { name: across || upright, isUpright: !across && Boolean(upright) };
}

/** @param {string} id @param {string} marks @param {number} width @param {number} height */
function crampedLabel(id, marks, width, height) {
  const { name, isUpright } = crampedName(id, marks, width, height);
  return h("span.cramped", { class: isUpright && "upright" }, marks, name && h("b", null, name));
}
