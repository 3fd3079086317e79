// What the panels have in common.

import { h } from "../common/dom.js";
import { duration, MINUTE } from "../common/time.js";

export function panel(name, title, note, ...body) {
  const header = h("header", null, h("h2", null, title), note);
  return h(`section.card.${name}`, { "aria-label": title }, header, h("div.body", null, body));
}

export const nothing = (text) => h("p.muted.nothing", null, text);

/** Keyed by its words, so that a button never turns into another one under a finger. */
export const button = (label, onclick, props) =>
  h("button", { key: label, type: "button", onclick: () => onclick(), ...props }, label);

export function shift(minutes) {
  const amount = Math.abs(minutes) < 1 ? "under 1 min" : duration(minutes * MINUTE);
  return `${amount} ${minutes > 0 ? "later" : "earlier"}`;
}

const KINDS = { added: "added", reassigned: "reassigned", unscheduled: "⚠ unscheduled", removed: "removed" };

/** What one change of a plan does to its case. */
export function effect({ kind, minutes }) {
  if (kind !== "moved" || !minutes) return h("span.effect", { class: kind }, KINDS[kind] ?? kind);
  return h("span.effect", { class: minutes > 0 ? "later" : "earlier" }, shift(minutes));
}
