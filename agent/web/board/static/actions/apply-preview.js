// Applying what was previewed: ask again first, and compare the live plan with it afterwards.

import { app, now, update } from "../board/app.js";
import { differences, outlookOfFloor, outlookOfPlan } from "../board/outlook.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { facilityPath, post } from "../common/http.js";
import { differenceList } from "../panels/effects.js";
import { closeButton, closeDialog, problemLine, showDialog } from "./dialog.js";
import { send, stamped } from "./send.js";
import { asOf } from "./unchanged.js";

const SETTLING_MARGIN_MS = 1000;
const COMPARING_MS = 15_000; // After this, a move is more likely the doing of some later event.

/** @type {AppliedPreview | null} */
let applied = null;

/**
 * Sends the action if it still gives what was shown. If not, says what differs, and asks.
 * @param {Action} wanted
 * @param {Outlook} shown
 * @param {() => void} [onSending]
 */
export function applyPreview(wanted, shown, onSending) {
  const action = asOf(app.floor, wanted);
  const { facility } = app;
  const draw = showDialog(action.label);

  /** @param {WhatIfPlan} [plan] */
  async function go(plan) {
    closeDialog();
    onSending?.();
    forgetApplied();
    await sendAndCompare(action, facility, plan);
  }

  /** @param {Child} body @param {() => unknown} [goOn] */
  function say(body, goOn) {
    const anyway = goOn && button("Apply anyway", goOn);
    return draw(body, h("footer", null, closeButton(), anyway)) && app.facility === facility;
  }

  /** @param {Outlook} expected */
  async function check(expected) {
    const waiting = h("p.muted", { role: "status" }, "Checking that this still holds…");
    say(waiting);
    // A patient who was booked since the preview is expected to stay where they are.
    const whole = new Map([...outlookOfFloor(app.floor), ...expected]);
    /** @type {WhatIfPlan} */
    let plan;
    try {
      plan = await post(facilityPath(facility, "what-if"), stamped(action.events));
    } catch ({ status, message }) {
      if (status === 422) return say(problemLine(`It can no longer be done: ${message}.`));
      return say(problemLine(`It cannot be checked: ${message}.`), () => go());
    }
    const fresh = outlookOfPlan(plan);
    const found = differences(whole, fresh);
    if (!found.length) return say(waiting) && go(plan);
    const warning = problemLine("Nothing is applied yet. It would not go as you were shown:");
    const confirm = () => (app.floor.plan?.version > plan.based_on ? check(fresh) : go(plan));
    return say([warning, differenceList(found, now())], confirm);
  }

  return check(shown);
}

/** @param {Action} action @param {string} facility @param {WhatIfPlan} [plan] */
async function sendAndCompare(action, facility, plan) {
  if (!plan) return send(action);
  const undo = () => {
    forgetApplied();
    return action.undo();
  };
  /** @type {AppliedPreview} */
  const own = {
    action: { ...action, undo: action.undo && undo },
    facility,
    plan,
    settled: false,
    over: false,
    differences: [],
  };
  applied = own;
  const sent = await send(own.action);
  if (!sent) return;
  own.undo = sent.undo;
  // The repair comes first, and may differ until the searches have run.
  const settling = (plan.search_seconds ?? 0) * 1000 + SETTLING_MARGIN_MS;
  setTimeout(() => {
    own.settled = true;
    compareApplied();
  }, settling);
  setTimeout(() => Object.assign(own, { over: true }), settling + COMPARING_MS);
}

/** To be called whenever the live floor changes. */
export function compareApplied() {
  if (!applied?.settled || applied.over || applied.facility !== app.facility) return;
  if (!(app.floor?.plan?.version > (applied.plan.based_on ?? 0))) return;
  applied.differences = differences(outlookOfPlan(applied.plan), outlookOfFloor(app.floor));
  update();
}

/** What its user does next is no fault of the preview. */
export function stopComparing() {
  if (applied) applied.over = true;
}

export function forgetApplied() {
  applied = null;
  update();
}

/** The last preview that was applied here, if the live plan did not keep to it. */
export const brokenPreview = () =>
  applied?.facility === app.facility && applied.differences.length ? applied : null;

export const undoApplied = () => applied.undo();
