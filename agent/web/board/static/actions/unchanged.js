// An action is meant for the floor that its user saw. The page checks that before it sends, since on
// Kafka a refusal never comes back, and for a case the service checks it again.

import { app, now } from "../board/app.js";
import { statusText } from "../board/cases.js";
import { shiftsOn } from "../board/roster.js";

const MAX_WATCHED = 4;
/** @type {((floor: Floor) => void)[]} */
let watchers = [];

/**
 * A call records what was said, whatever has become of the case.
 * @param {FloorEvent} event
 * @returns {string | null}
 */
export const guardedCase = (event) =>
  "case" in event && event.type !== "case.told" ? event.case : null;

/**
 * What the event would overwrite, as text.
 * @param {Floor} floor
 * @param {FloorEvent} event
 */
function stateOf(floor, event) {
  if (event.type === "resource.hours")
    return JSON.stringify(shiftsOn(floor.hours.get(event.resource), event.date));
  if (event.type === "case.told") return String(floor.cases.get(event.case)?.told);
  return floor.cases.get(guardedCase(event))?.last_change ?? "";
}

/**
 * Binds an action to what was on the screen, unless it is bound already.
 * @param {Floor} floor
 * @param {Action} action
 * @returns {Action}
 */
export function asOf(floor, action) {
  /** @param {FloorEvent} event */
  const bound = (event) => ({ ...event, seen: event.seen ?? [stateOf(floor, event)] });
  return { ...action, events: action.events.map(bound) };
}

/**
 * Gives a function that binds the events of an Undo to what these events leave behind.
 * @param {SentEvent[]} sent
 * @returns {(undo: FloorEvent[]) => FloorEvent[]}
 */
export function afterSending(sent) {
  const seen = sent.map((event) => [stateOf(app.floor, event)]);
  /** Hours and calls name no event, so the first change to them is taken for this one's. */
  const watch = (/** @type {Floor} */ floor) => {
    for (const [place, event] of sent.entries()) {
      const [states, state] = [seen[place], stateOf(floor, event)];
      if (!guardedCase(event) && states.length === 1 && state !== states[0]) states.push(state);
    }
  };
  watchers = [...watchers, watch].slice(-MAX_WATCHED);
  return (undo) =>
    undo.map((event) => {
      const own = sent.filter((each) => subjectOf(each) === subjectOf(event));
      const before = seen[sent.indexOf(own[0])];
      const ids = guardedCase(event) ? own.map(({ id }) => id) : [];
      return { ...event, seen: before && [...before, ...ids] };
    });
}

/** @param {FloorEvent} event */
function subjectOf(event) {
  if (event.type === "resource.hours") return `hours ${event.date} ${event.resource}`;
  return event.type === "case.told" ? `told ${event.case}` : `case ${guardedCase(event)}`;
}

/** To be called whenever the live floor changes. */
export function watchSent() {
  for (const watch of app.floor ? watchers : []) watch(app.floor);
}

/**
 * Null if all that the events bear on is as it was seen.
 * @param {FloorEvent[]} events
 */
export function whatHasChanged(events) {
  const { floor } = app;
  const stale = events.find((event) => event.seen?.includes(stateOf(floor, event)) === false);
  if (!stale) return null;
  if (!("case" in stale))
    return `${"resource" in stale && stale.resource}'s hours have changed in the meantime`;
  const theCase = floor.cases.get(stale.case);
  if (!theCase) return `${stale.case} is no longer on the floor`;
  if (stale.type === "case.told") return `${stale.case} has been given another time since`;
  const status = statusText(floor, theCase, now()).replace(/^./, (first) => first.toLowerCase());
  return `${stale.case} has changed in the meantime (now: ${status})`;
}
