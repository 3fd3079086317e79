// The open what-if: its actions, who would move and by how much, and apply or discard.

import { brokenPreview, forgetApplied, undoApplied } from "../actions/apply-preview.js";
import { applyWhatIf, discardWhatIf, dropFromWhatIf } from "../actions/what-if.js";
import { app } from "../board/app.js";
import { rowOf } from "../board/cases.js";
import { differences, outlookOfPlan } from "../board/outlook.js";
import { caseLink } from "../board/selection.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { when } from "../common/time.js";
import { count } from "../common/words.js";
import { differenceList, effect, largestOfEachCase } from "./effects.js";

const HINT =
  "Try anything: take a scanner down, add a case, or select a patient and mark them late.";

/** @param {Floor} floor @param {Instant} now */
export function whatIfPanel(floor, now) {
  const { whatIf } = app;
  if (!whatIf) return notAsPreviewed(now);
  /** @param {Action} action */
  const actionItem = (action) =>
    h(
      "li",
      null,
      h("span", null, action.label),
      button("×", () => dropFromWhatIf(action), {
        class: "close",
        "aria-label": `Leave out: ${action.label}`,
      }),
    );
  const answered = whatIf.plan && whatIf.answeredActions === whatIf.actions;
  return h(
    "section.card.what-if",
    { "aria-label": "What if", tabindex: -1 },
    h(
      "header",
      null,
      h("h2", null, "What if…"),
      h("span.muted", null, "nothing changes until you apply"),
    ),
    whatIf.actions.length
      ? h("ul.supposed", null, whatIf.actions.map(actionItem))
      : h("p", null, HINT),
    whatIf.problem && h("p.problem", { role: "alert" }, whatIf.problem),
    !answered &&
      !whatIf.problem &&
      whatIf.actions.length > 0 &&
      h("p.muted", null, "Working it out…"),
    answered && moves(floor, whatIf.plan, now),
    answered && sinceFirstAnswer(whatIf, now),
    h(
      "div.buttons",
      null,
      button("Apply", applyWhatIf, { class: "primary", disabled: !answered }),
      button("Discard", discardWhatIf),
    ),
  );
}

/**
 * The answer follows the live floor, and its reader may have made up their mind on the first one.
 * @param {WhatIf} whatIf
 * @param {Instant} now
 */
function sinceFirstAnswer({ firstPlan, plan }, now) {
  const found = differences(outlookOfPlan(firstPlan), outlookOfPlan(plan));
  if (!found.length) return null;
  const warning = h("p.problem", { role: "alert" }, "This has changed since you first asked:");
  return [warning, differenceList(found, now)];
}

/** @param {Instant} now */
function notAsPreviewed(now) {
  const broken = brokenPreview();
  if (!broken) return null;
  const { action, differences: found } = broken;
  const words = `${action.label}. The plan differs for ${count(found.length, "patient")}:`;
  return h(
    "section.card.what-if",
    { key: "not as previewed", "aria-label": "Not as previewed" },
    h("header", null, h("h2", null, "Not as previewed")),
    h("p.problem", { role: "alert" }, words),
    differenceList(found, now),
    h(
      "div.buttons",
      null,
      broken.undo && button("Undo", undoApplied),
      button("Keep it", forgetApplied),
    ),
  );
}

/** @param {Floor} floor @param {WhatIfPlan} plan @param {Instant} now */
function moves(floor, plan, now) {
  const changes = largestOfEachCase(plan.changes ?? []);
  /** @param {Change} change */
  const row = (change) => {
    const [before, after] = [floor.live, floor].map((side) => {
      const theCase = side.cases.get(change.case);
      return theCase && (change.step ? rowOf(theCase, change.step) : theCase.steps[0]);
    });
    const times = [
      ...new Set([before, after].filter(Boolean).map((step) => when(step.start, now))),
    ].join(" → ");
    return h(
      "li",
      { key: change.case, title: change.why },
      caseLink(floor, change.case),
      h("span", null, change.step, " ", times),
      effect(change),
    );
  };
  const summary = changes.length
    ? `${count(changes.length, "patient")} would be affected`
    : "Nobody would move";
  return [h("p", { role: "status" }, h("b", null, summary)), h("ul.moves", null, changes.map(row))];
}
