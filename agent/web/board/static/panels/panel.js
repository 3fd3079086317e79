// What the panels have in common.

import { h } from "../common/dom.js";

/** @param {string} name @param {string} title @param {Child} note @param {...Child} body */
export function panel(name, title, note, ...body) {
  const header = h("header", null, h("h2", null, title), note);
  return h(`section.card.${name}`, { "aria-label": title }, header, h("div.body", null, body));
}

/** @param {string} text */
export const nothing = (text) => h("p.muted.nothing", null, text);
