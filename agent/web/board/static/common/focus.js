// A keyboard user keeps their place when a new plan moves, or takes away, what they were on.

/** @param {() => void} draw */
export function keepingFocus(draw) {
  /** @type {HTMLElement[]} */
  const outwards = [];
  const focused = /** @type {HTMLElement} */ (document.activeElement);
  for (let node = focused; node; node = node.parentElement) outwards.push(node);
  draw();
  if (outwards[0] === document.body || document.activeElement !== document.body) return;
  const home = outwards.find(
    (node) => node.isConnected && node.matches("button, input, [tabindex]"),
  );
  home?.focus({ preventScroll: true });
}
