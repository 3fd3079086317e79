// Every action is ordinary events. An action is `{label, events, undo?}`, and `undo` gives the
// events that take it back.

import { app, now } from "../board/app.js";
import { post } from "../common/http.js";
import { toTimestamp } from "../common/time.js";
import { acknowledge, complain } from "./toast.js";

/** `crypto.randomUUID` is missing on a page that came by plain HTTP. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `board-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export function stamped(events) {
  const header = { facility: app.facility, time: toTimestamp(now()) };
  return events.map((event) => ({ ...event, ...header, id: newId() }));
}

/** A second try has the same ids, so it is safe. */
export async function send(action, events = stamped(action.events)) {
  try {
    const { results } = await post("v1/events", events);
    report(action, results, events[0].facility);
  } catch ({ status, message }) {
    const unsure = status === 0 || status >= 500;
    const mayPass = unsure || status === 401 || status === 429;
    const retry = mayPass && { label: "Try again", run: () => send(action, events) };
    complain(`${unsure ? "Not confirmed" : "Refused"}: ${action.label}. Cause: ${message}.`, retry);
  }
}

function report({ label, undo }, results, facility) {
  const failed = results.find(({ status }) => status === "rejected" || status === "held");
  if (failed)
    return complain(
      `Not all was done: ${label}. Cause: ${failed.detail ?? "the case is not booked"}.`,
    );
  const run = () => send({ label: `Undone: ${label}`, events: undo() });
  // On Kafka the answer comes before the event is judged.
  const queued = results.some(({ status }) => status === "queued");
  acknowledge(
    queued ? `Sent: ${label}` : label,
    undo && facility === app.facility && { label: "Undo", run },
  );
}
