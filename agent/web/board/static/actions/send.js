// Sending an action, which is ordinary events, and reporting how that went.

import { app, now } from "../board/app.js";
import { post } from "../common/http.js";
import { toTimestamp } from "../common/time.js";
import { showError, showSuccess } from "./toast.js";

/** `crypto.randomUUID` is missing on a page that came by plain HTTP. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `board-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** @param {FloorEvent[]} events */
export function stamped(events) {
  const header = { facility: app.facility, time: toTimestamp(now()) };
  return events.map((event) => ({ ...event, ...header, id: newId() }));
}

/**
 * Resolves to whether all was accepted. A second try has the same ids, so it is safe.
 * @param {Action} action
 * @param {ReturnType<typeof stamped>} [events]
 */
export async function send(action, events = stamped(action.events)) {
  try {
    /** @type {EventResults} */
    const { results } = await post("v1/events", events);
    return report(action, results, events[0].facility);
  } catch ({ status, message }) {
    const unsure = status === 0 || status >= 500;
    const retryable = unsure || status === 401 || status === 429;
    const retry = retryable && { label: "Try again", run: () => send(action, events) };
    showError(
      `${unsure ? "Not confirmed" : "Refused"}: ${action.label}. Cause: ${message}.`,
      retry,
    );
    return false;
  }
}

/** @param {Action} action @param {EventResult[]} results @param {string} facility */
function report({ label, undo }, results, facility) {
  const failed = results.find(({ status }) => status === "rejected" || status === "held");
  if (failed) {
    showError(`Not all was done: ${label}. Cause: ${failed.detail ?? "the case is not booked"}.`);
    return false;
  }
  const run = () => send({ label: `Undone: ${label}`, events: undo() });
  // On Kafka the answer comes before the event is judged.
  const queued = results.some(({ status }) => status === "queued");
  showSuccess(
    queued ? `Sent: ${label}` : label,
    undo && facility === app.facility && { label: "Undo", run },
  );
  return true;
}
