// Choosing the case or resource whose panel is shown.

import { h } from "../common/dom.js";
import { reveal } from "../timeline/viewport.js";
import { app, update } from "./app.js";
import { PRIORITY_MARKS } from "./cases.js";

/** @type {HTMLElement | null} */
let cameFrom = null;

/**
 * With `byKeyboard` the focus goes to the panel, and comes back when that is closed.
 * @param {App["selected"]} selected
 * @param {boolean} byKeyboard
 */
export function select(selected, byKeyboard) {
  if (app.wall) return;
  if (!document.activeElement.closest(".selected-panel"))
    cameFrom = /** @type {HTMLElement} */ (document.activeElement);
  update({ selected, search: "" });
  queueMicrotask(() => {
    const panel = document.querySelector(".selected-panel");
    if (byKeyboard) panel?.focus();
    panel?.scrollIntoView({ block: "nearest" });
  });
}

/** @param {string} id @param {boolean} byKeyboard */
export function showCase(id, byKeyboard) {
  reveal(id);
  select({ case: id }, byKeyboard);
}

export function deselect() {
  if (document.activeElement.closest(".selected-panel")) cameFrom?.focus({ preventScroll: true });
  update({ selected: null });
}

/**
 * A click that a key made has no count of presses.
 * @param {PageEvent} event
 */
export const isKeyboardClick = (event) => event.detail === 0;

/** @param {Floor} floor @param {string} id */
export function caseLink(floor, id) {
  const theCase = floor.cases.get(id);
  if (!theCase) return h("b.case-link", null, id);
  const mark = PRIORITY_MARKS[theCase.priority];
  return h(
    "button.case-link",
    { onclick: (event) => showCase(id, isKeyboardClick(event)) },
    id,
    mark && h("span.priority", { title: theCase.priority }, mark),
  );
}

/**
 * Opens the case where its patient's name and telephone number are, if the facility says where.
 * @param {Floor} floor
 * @param {Case} theCase
 */
export function risLink({ caseLink: template }, { id }) {
  if (!template || app.wall) return null;
  // These are left by `encodeURIComponent`, and mean something in some systems' queries.
  const encoded = encodeURIComponent(id).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const href = template.replaceAll("{case}", encoded);
  const props = { href, target: "_blank", rel: "noreferrer", "aria-label": `Open in RIS: ${id}` };
  return h("a.ris-link", props, "Open in RIS");
}

/**
 * The frame of the selected case's or resource's panel.
 * @param {string} label
 * @param {Child} title
 * @param {...Child} body
 */
export function selectedPanel(label, title, ...body) {
  const close = h("button.close", { "aria-label": "Close", onclick: deselect }, "×");
  const props = { key: label, tabindex: -1, "aria-label": label };
  return h("section.card.selected-panel", props, h("header", null, title, close), body);
}
