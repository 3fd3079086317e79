// While a what-if is open, actions are added to it instead of being sent.

import { app, update } from "../board/app.js";
import { outlookOfPlan } from "../board/outlook.js";
import { facilityPath, post } from "../common/http.js";
import { applyPreview, compareApplied, stopComparing } from "./apply-preview.js";
import { send, stamped } from "./send.js";
import { dismissSuccesses } from "./toast.js";
import { asOf } from "./unchanged.js";

const THROTTLE_MS = 1500; // Between two questions that only the live plan's moving on has prompted.
let asking = false;
let askedAt = -Infinity;

/** @param {Action} action */
export function act(action) {
  if (app.whatIf) return addToWhatIf(action);
  stopComparing();
  return send(asOf(app.floor, action));
}

export function beginWhatIf() {
  if (app.whatIf) return;
  dismissSuccesses();
  update({ whatIf: { actions: [] } });
}

/** @param {Action} action */
export function addToWhatIf(action) {
  beginWhatIf();
  setActions([...app.whatIf.actions, asOf(app.floor, action)]);
  queueMicrotask(() => document.querySelector(".what-if")?.focus());
}

/** @param {Action} gone */
export const dropFromWhatIf = (gone) =>
  setActions(app.whatIf.actions.filter((action) => action !== gone));
export const discardWhatIf = () => update({ whatIf: null });

export function applyWhatIf() {
  const { actions, plan } = app.whatIf;
  const undo = () => [...actions].reverse().flatMap((action) => action.undo());
  const all = {
    label: actions.map((action) => action.label).join("; "),
    events: actions.flatMap((action) => action.events),
    undo: actions.every((action) => action.undo) && undo,
  };
  applyPreview(all, outlookOfPlan(plan), discardWhatIf);
}

/** @param {Action[]} actions */
function setActions(actions) {
  update({ whatIf: actions.length ? { ...app.whatIf, actions, problem: null } : { actions } });
  refreshWhatIf();
}

/** Asks again if the actions or the live plan have changed since the last answer. */
export async function refreshWhatIf() {
  compareApplied();
  const { whatIf, facility } = app;
  if (asking || !whatIf?.actions.length) return;
  const { actions } = whatIf;
  const version = app.floor.plan?.version;
  const current = whatIf.version === version || performance.now() - askedAt < THROTTLE_MS;
  if (whatIf.answeredActions === actions && current) return;
  const events = stamped(actions.flatMap((action) => action.events));
  /** @type {Omit<WhatIf, "actions">} */
  const answer = { answeredActions: actions, events, version, plan: null, problem: null };
  asking = true;
  try {
    answer.plan = await post(facilityPath(facility, "what-if"), events);
  } catch (error) {
    answer.problem = `It cannot be worked out: ${error.message}.`;
    if (error.status !== 422) answer.version = NaN; // Worth another try.
  }
  [asking, askedAt] = [false, performance.now()];
  const firstPlan = (whatIf.answeredActions === actions && whatIf.firstPlan) || answer.plan;
  if (app.whatIf?.actions === actions) update({ whatIf: { actions, ...answer, firstPlan } });
  refreshWhatIf();
}
