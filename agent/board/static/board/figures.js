// The day's key figures.

import { h } from "../common/dom.js";
import { greatest, sum } from "../common/lists.js";
import { duration, MINUTE, sameDay, when } from "../common/time.js";
import { firstStart, hasBegun, isFinished, isHere } from "./cases.js";

export function figures(floor, now) {
  const booked = [...floor.cases.values()].filter((each) => each.status === "booked");
  // A case from last night counts while it lasts, and one of tomorrow does not yet.
  const today = booked.filter((each) => {
    const open = each.appointment < now && !isFinished(floor, each);
    return open || sameDay(each.appointment, now);
  });
  const done = today.filter((each) => isFinished(floor, each));
  const toCome = today.filter((each) => !hasBegun(each));
  const delays = toCome
    .filter((each) => each.steps.length)
    .map((each) => Math.max(0, firstStart(each) - each.appointment));
  const ends = today.flatMap((each) => each.steps.map((row) => row.end));
  const overtime = (floor.plan?.overtime ?? 0) * MINUTE;
  return h(
    "dl.figures",
    { "aria-label": "The day's key figures" },
    figure("Done", done.length, ` of ${today.length}`),
    figure("Under way", today.length - done.length - toCome.length),
    figure("Waiting", toCome.filter(isHere).length),
    figure("Mean delay", delays.length ? duration(sum(delays) / delays.length) : "–"),
    figure("Longest delay", delays.length ? duration(greatest(delays)) : "–"),
    figure("Last finish", ends.length ? when(greatest(ends), now) : "–"),
    figure("Overtime", overtime ? duration(overtime) : "None"),
  );
}

const figure = (name, value, rest) =>
  h("div", null, h("dt", null, name), h("dd", null, value, rest && h("small", null, rest)));
