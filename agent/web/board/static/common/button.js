// A button that does one thing, once.

import { h } from "./dom.js";

/**
 * It is keyed by its words, so that it never turns into another one under a finger. And it ignores
 * the second half of a double click, which would land on Finish where Start just was.
 * @param {string} label
 * @param {() => unknown} action
 * @param {Props} [props]
 */
export function button(label, action, props) {
  /** @param {PageEvent} event */
  const onclick = (event) => {
    if (event.detail <= 1) action();
  };
  return h("button", { key: label, type: "button", onclick, ...props }, label);
}
