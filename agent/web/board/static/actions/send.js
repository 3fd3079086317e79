// Sending an action, which is ordinary events, and reporting how that went.

import { app, now } from "../board/app.js";
import { post } from "../common/http.js";
import { toTimestamp } from "../common/time.js";
import { showError, showSuccess } from "./toast.js";
import { afterSending, guardedCase, whatHasChanged } from "./unchanged.js";

const UNDONE = "Undone: ";

/** `crypto.randomUUID` is missing on a page that came by plain HTTP. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `board-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/**
 * A case's first event asks that it be as it was seen, and each other that the one before was taken.
 * @param {FloorEvent[]} events
 * @returns {SentEvent[]}
 */
export function stamped(events) {
  const present = toTimestamp(now());
  /** @type {Map<string, string>} */
  const latest = new Map();
  return events.map(({ seen, ...event }) => {
    const [id, name] = [newId(), guardedCase(event)];
    const unchanged_since = name ? (latest.get(name) ?? seen?.at(-1)) : undefined;
    latest.set(name, id);
    const time = event.corrects_time ? event.time : present;
    return { ...event, id, facility: app.facility, time, unchanged_since };
  });
}

/**
 * Resolves to null if it was not taken, and else to what there is to undo it with.
 * @param {Action} action
 * @returns {Promise<{ undo?: () => unknown } | null>}
 */
export async function send(action) {
  const change = whatHasChanged(action.events);
  if (change) return refused(action, change);
  const events = stamped(action.events);
  const bind = afterSending(events);
  const undo = () => send({ label: UNDONE + action.label, events: bind(action.undo()) });
  return deliver(action, events, action.undo && undo);
}

/**
 * A second try has the same ids, so it is safe.
 * @param {Action} action
 * @param {SentEvent[]} events
 * @param {() => unknown} [undo]
 * @returns {ReturnType<typeof send>}
 */
async function deliver(action, events, undo) {
  try {
    /** @type {EventResults} */
    const { results } = await post("v1/events", events);
    return report(action.label, results, events[0].facility === app.facility && undo);
  } catch ({ status, message }) {
    const unsure = status === 0 || status >= 500;
    const retryable = unsure || status === 401 || status === 429;
    const retry = retryable && { label: "Try again", run: () => deliver(action, events, undo) };
    if (unsure) showError(`Not confirmed: ${action.label}. Cause: ${message}.`, retry);
    else refused(action, message, retry);
    return null;
  }
}

/** @param {Action} action @param {string} cause @param {Toast["offer"]} [offer] @returns {null} */
function refused({ label }, cause, offer) {
  const what = label.startsWith(UNDONE)
    ? `Not undone: ${label.slice(UNDONE.length)}`
    : `Refused: ${label}`;
  showError(`${what}. Cause: ${cause}.`, offer);
  return null;
}

/** @param {string} label @param {EventResult[]} results @param {() => unknown} [undo] */
function report(label, results, undo) {
  const failed = results.find(({ status }) => status === "rejected" || status === "held");
  if (failed) {
    showError(`Not all was done: ${label}. Cause: ${failed.detail ?? "the case is not booked"}.`);
    return null;
  }
  // On Kafka the answer comes before the event is judged.
  const queued = results.some(({ status }) => status === "queued");
  showSuccess(queued ? `Sent: ${label}` : label, undo && { label: "Undo", run: undo });
  return { undo };
}
