// The day's key figures. In a what-if, each one that would change says what it is now.

import { h } from "../common/dom.js";
import { greatest, sum } from "../common/lists.js";
import { duration, MINUTE, sameDay, when } from "../common/time.js";
import { firstStart, hasBegun, isFinished, isHere } from "./cases.js";

export function figures(floor, now) {
  const live = floor.live && figuresOf(floor.live, now);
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

function figuresOf(floor, now) {
  // A case from last night counts while it lasts, and one of tomorrow once its patient is here.
  const today = [...floor.cases.values()].filter((each) => {
    const open = (each.appointment < now || isHere(each)) && !isFinished(floor, each);
    return each.status === "booked" && (open || sameDay(each.appointment, now));
  });
  const done = today.filter((each) => isFinished(floor, each));
  const toCome = today.filter((each) => !hasBegun(each));
  const delays = toCome
    .filter((each) => each.steps.length)
    .map((each) => Math.max(0, firstStart(each) - each.appointment));
  const ends = today.flatMap((each) => each.steps.map((row) => row.end));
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
