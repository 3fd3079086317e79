// Saying plainly when the plan on the screen may not be the real one.

import { h } from "../common/dom.js";
import { clock, duration } from "../common/time.js";
import { app } from "./app.js";

const REASONS = {
  failed: "Slotwise has stopped planning this facility. Call whoever runs it.",
  not_ready: "Slotwise is starting, or waiting for its events. The board will catch up by itself.",
  overtaken: "The plan has fallen behind the clock. If this lasts, call whoever runs Slotwise.",
};

/** Null while the plan is live. */
export function whyStale() {
  const { lost, heartbeat, floor, receivedAt } = app;
  if (!lost) return REASONS[heartbeat?.stale] ?? null;
  if (!floor || !heartbeat.now) return "Slotwise cannot be reached. Trying again…";
  const seconds = (performance.now() - receivedAt) / 1000;
  const ago = seconds < 60 ? "" : `, ${duration(seconds)} ago`;
  const time = clock(heartbeat.now);
  return `The connection is lost. This is the plan of ${time}${ago}. Reconnecting…`;
}

export function staleBanner() {
  const why = whyStale();
  return why && h("p.banner", { role: "alert" }, h("b", null, "⚠ Not live. "), why);
}

export const brokenBanner = () =>
  h(
    "p.banner",
    { role: "alert" },
    h("b", null, "⚠ Not live. "),
    "The board cannot be drawn. Load the page again, or call whoever runs Slotwise.",
  );

export function liveBadge() {
  if (whyStale()) return h("span.live.off", null, "⚠ Not live");
  if (app.whatIf) return h("span.live.off", null, "◇ What-if");
  return app.floor && h("span.live", null, "● Live");
}
