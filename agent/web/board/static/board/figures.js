// The day's key figures. In a what-if, each one that would change says what it is now.

import { h } from "../common/dom.js";
import { greatest, sum } from "../common/lists.js";
import { duration, MINUTE, sameDay, when } from "../common/time.js";
import { hasBegun, isFinished, isHere } from "./cases.js";
import { delayOf, visitToCome } from "./delay.js";

/** @param {Floor} floor @param {Instant} now */
export function figures(floor, now) {
  const live = floor.live && figuresOf(floor.live, now);
  /** @param {[string, string | number]} entry */
  const figure = ([name, value]) =>
    h(
      "div",
      null,
      h("dt", null, name),
      h("dd", null, value, live && live[name] !== value && h("small", null, ` now ${live[name]}`)),
    );
  return h(
    "dl.figures",
    { "aria-label": "The day's key figures" },
    Object.entries(figuresOf(floor, now)).map(figure),
  );
}

/** @param {Floor} floor @param {Instant} now @returns {Record<string, string | number>} */
function figuresOf(floor, now) {
  // A case from last night counts while it lasts, and one of tomorrow once its patient is here.
  const today = [...floor.cases.values()].filter((theCase) => {
    const open = (theCase.appointment < now || isHere(theCase)) && !isFinished(floor, theCase);
    return theCase.status === "booked" && (open || sameDay(theCase.appointment, now));
  });
  const done = today.filter((theCase) => isFinished(floor, theCase));
  const toCome = today.filter((theCase) => !hasBegun(theCase));
  const delays = today
    .filter((theCase) => visitToCome(floor, theCase).length)
    .map((theCase) => delayOf(floor, theCase, now))
    .filter((delay) => delay !== null);
  const ends = today.flatMap((theCase) => theCase.steps.map((row) => row.end));
  const overtime = (floor.plan?.overtime ?? 0) * MINUTE;
  return {
    Done: `${done.length} of ${today.length}`,
    "Under way": today.length - done.length - toCome.length,
    Waiting: toCome.filter(isHere).length,
    "Mean delay": delays.length ? duration(sum(delays) / delays.length) : "–",
    "Longest delay": delays.length ? duration(greatest(delays)) : "–",
    "Last finish": ends.length ? when(greatest(ends), now) : "–",
    Overtime: overtime ? duration(overtime) : "None",
  };
}
