// Saying what was done, with a way to take it back; or what failed, until that has been read.

import { byId, h, render } from "../common/dom.js";

const SHOWN_MS = 12_000;
/** @type {Toast[]} */
let toasts = [];
let number = 0;

/**
 * @param {string} text
 * @param {Toast["offer"]} [offer]
 */
export function showSuccess(text, offer) {
  const shown = add({ text, offer, failed: false });
  setTimeout(() => dismiss(shown), SHOWN_MS);
}

/** @param {string} text @param {Toast["offer"]} [offer] */
export const showError = (text, offer) => add({ text, offer, failed: true });

/** @param {Toast} toast */
function add(toast) {
  const shown = { ...toast, key: number++ };
  show([...toasts.filter((each) => each.failed).slice(-2), shown]);
  return shown;
}

/** An offer to undo does not follow its user to another facility, nor into a what-if. */
export const dismissSuccesses = () => show(toasts.filter((each) => each.failed));

/** @param {Toast} gone */
const dismiss = (gone) => show(toasts.filter((each) => each !== gone));

/** @param {Toast[]} these */
function show(these) {
  toasts = these;
  render(byId("toasts"), toasts.map(view));
}

/** @param {Toast} each */
function view(each) {
  const take = () => {
    dismiss(each);
    each.offer.run();
  };
  return h(
    "div.toast",
    { key: each.key, class: each.failed && "failed" },
    h("span", null, each.failed ? "⚠ " : "✓ ", each.text),
    each.offer && h("button", { onclick: take }, each.offer.label),
    h("button.close", { "aria-label": "Dismiss", onclick: () => dismiss(each) }, "×"),
  );
}
