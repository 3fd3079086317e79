// A keyboard user keeps their place when a new plan moves, or takes away, what they were on.

export function keepingFocus(draw) {
  const outwards = [];
  for (let node = document.activeElement; node; node = node.parentElement) outwards.push(node);
  draw();
  if (outwards[0] === document.body || document.activeElement !== document.body) return;
  const home = outwards.find(
    (node) => node.isConnected && node.matches("button, input, [tabindex]"),
  );
  home?.focus({ preventScroll: true });
}
