// Shortcuts that work anywhere on the page. None of them changes the floor by itself.

import { addCase } from "../actions/add-case.js";
import { closeButton, showDialog } from "../actions/dialog.js";
import { resourceDown } from "../actions/resources.js";
import { beginWhatIf } from "../actions/what-if.js";
import { h } from "../common/dom.js";
import { followNow, zoom } from "../timeline/viewport.js";
import { app, mayAct, now } from "./app.js";
import { deselect } from "./selection.js";

/** @param {string} selector */
const focus = (selector) => document.querySelector(selector)?.focus();
/** @param {() => void} action */
const ifAllowed = (action) => () => mayAct() && action();

/** @type {Map<string, [what: string, run: () => unknown]>} */
const SHORTCUTS = new Map([
  ["/", ["Find a case or ticket", () => focus(".search input")]],
  [
    "t",
    [
      "Go to the timeline; then the arrow keys move, and Enter selects",
      () => focus(".bar[tabindex='0']"),
    ],
  ],
  ["n", ["Back to now", followNow]],
  ["+", ["Zoom in", () => zoom(-1)]],
  ["-", ["Zoom out", () => zoom(1)]],
  ["a", ["Add a case", ifAllowed(addCase)]],
  ["d", ["Scanner down", ifAllowed(resourceDown)]],
  ["w", ["What if…", ifAllowed(beginWhatIf)]],
  ["u", ["Go to the Undo button of the last action", () => focus(".toast:last-child button")]],
  ["Escape", ["Close the dialog or the selected case", deselect]],
  ["?", ["This list", showKeys]],
]);

/** @param {KeyboardEvent} event */
export function onShortcut(event) {
  const target = /** @type {Element} */ (event.target);
  const typing = target.closest("input, select") || document.querySelector("dialog[open]");
  const shortcut = SHORTCUTS.get(event.key);
  if (!shortcut || typing || event.ctrlKey || event.metaKey || event.altKey) return;
  if (!app.floor || !now()) return;
  event.preventDefault();
  shortcut[1]();
}

export function showKeys() {
  const rows = [...SHORTCUTS].map(([key, [what]]) => [
    h("dt", null, h("kbd", null, key)),
    h("dd", null, what),
  ]);
  showDialog(
    "Keyboard shortcuts",
    h("dl.keys", null, rows),
    h("footer", null, closeButton("Close")),
  );
}
