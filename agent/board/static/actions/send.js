// Every action is ordinary events. An action is `{label, events, undo?}`, and `undo` gives the
// events that take it back.

import { app, now } from "../board/app.js";
import { post } from "../common/http.js";
import { toTimestamp } from "../common/time.js";
import { toast } from "./toast.js";

/** `crypto.randomUUID` is missing on a page that came by plain HTTP. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `board-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export function stamped(events) {
  const header = { facility: app.facility, time: toTimestamp(now()) };
  return events.map((event) => ({ ...event, ...header, id: newId() }));
}

/** Resolves to whether all its events were taken. A second try has the same ids, so it is safe. */
export async function send(action, events = stamped(action.events)) {
  let results;
  try {
    ({ results } = await post("v1/events", events));
  } catch (refusal) {
    const unsure = refusal.status === 0 || refusal.status >= 500;
    const retry = unsure && { label: "Try again", run: () => send(action, events) };
    toast(`${unsure ? "Not confirmed" : "Refused"}: ${action.label}. ${refusal.message}.`, retry, true);
    return false;
  }
  const failed = results.find(({ status }) => status === "rejected" || status === "held");
  if (failed) {
    toast(`Not all was done: ${action.label}. ${failed.detail ?? "The case is not booked"}.`, null, true);
    return false;
  }
  const undo = () => send({ label: `Undone: ${action.label}`, events: action.undo() });
  const undoable = action.undo && events[0].facility === app.facility;
  const queued = results.some(({ status }) => status === "queued");
  toast(queued ? `Sent: ${action.label}` : action.label, undoable && { label: "Undo", run: undo });
  return true;
}
