// Asking before a start on a resource that the patient may not use, or that is not free.

import { app, now } from "../board/app.js";
import { holdsFrom, specOf } from "../board/cases.js";
import { allowed, restrictionText } from "../board/facts.js";
import { isHeldNow, runningOn, unitsDown } from "../board/floor.js";
import { unitsOnShift } from "../board/roster.js";
import { h } from "../common/dom.js";

/**
 * Null if nothing speaks against it. It goes by the live floor, which may have changed since a
 * form was opened.
 * @param {Case} shown
 * @param {FloorEvent<"step.started">} started
 * @param {Action} action
 * @param {{ isPast?: boolean }} [when] Who uses a resource now says nothing of an earlier start.
 * @returns {Question | null}
 */
export function questionBeforeStart(shown, { step, resources, held }, action, { isPast } = {}) {
  const { floor } = app;
  const theCase = floor.cases.get(shown.id) ?? shown;
  const lists = [
    ...(specOf(floor, theCase, step)?.choices ?? []),
    ...holdsFrom(floor, theCase, step).map((hold) => hold.any_of),
  ];
  const usable = lists.flatMap((names) => allowed(theCase, names));
  const doubts = [...resources, ...held].flatMap((id) => [
    !usable.includes(id) && `⊘ ${theCase.id} may not use ${id}. ${restrictionText(theCase)}.`,
    !isPast && whyNotFree(floor, theCase, id),
  ]);
  if (!doubts.some(Boolean)) return null;
  return {
    title: `Start ${theCase.id} ${step} all the same?`,
    fields: doubts.map((doubt) => doubt && h("p.notice", null, h("b", null, doubt))),
    confirm: "Start anyway",
    risky: true,
    toAction: () => action,
  };
}

/** @param {Floor} floor @param {Case} theCase @param {string} id */
function whyNotFree(floor, theCase, id) {
  const holders = [...floor.cases.values()].filter((other) =>
    other.holds.some((hold) => hold.resource === id && isHeldNow(other, hold, now())),
  );
  const users = [...runningOn(floor, id).map((use) => use.theCase), ...holders]
    .map((other) => other.id)
    .filter((other) => other !== theCase.id);
  const working = Math.max(1, unitsOnShift(floor, id, now())) - unitsDown(floor, id, now());
  if (working <= 0) return `✕ ${id} is down.`;
  return users.length >= working && `${id} is occupied by ${users.join(", ")}.`;
}
