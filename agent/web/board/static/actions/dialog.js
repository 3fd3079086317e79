// The page's one dialog, and the form that most actions ask their questions with.

import { app } from "../board/app.js";
import { byId, h, render } from "../common/dom.js";
import { asOf, whatHasChanged } from "./unchanged.js";
import { act, addToWhatIf } from "./what-if.js";

/** Something in a form that its user has to put right. */
export class FormError extends Error {}

const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
let opened = 0;

/**
 * Returns a function that draws the body again, and says whether this dialog is still open.
 * @param {string} title
 * @param {...Child} body
 */
export function showDialog(title, ...body) {
  const key = ++opened;
  /** @param {...Child} content */
  const draw = (...content) => {
    if (key === opened)
      render(dialog, h("div", { key }, h("h2", { id: "dialog-title" }, title), content));
    return key === opened && dialog.open;
  };
  draw(body);
  if (!dialog.open) dialog.showModal();
  (
    dialog.querySelector("input:not([type=hidden]), select, .primary") ??
    dialog.querySelector("button")
  )?.focus();
  return draw;
}

export const closeDialog = () => dialog.close();
/** @param {string} [label] */
export const closeButton = (label = "Cancel") =>
  h("button", { type: "button", onclick: closeDialog }, label);
/** @param {string} text */
export const problemLine = (text) => text && h("p.problem", { role: "alert" }, text);

/**
 * @param {Question} question
 * @param {Floor} [seen] The floor when its user began, which a further question keeps.
 */
export function askThenAct({ title, fields, confirm, risky, check, toAction }, seen = app.floor) {
  const draw = showDialog(title, form());
  let isChecking = false;

  /** @param {string} [problem] */
  function form(problem) {
    const preview =
      !app.whatIf &&
      h(
        "button",
        { type: "button", onclick: (e) => finish(e.target.form, addToWhatIf) },
        "See who moves",
      );
    /** @param {PageEvent} event */
    const onsubmit = (event) => {
      event.preventDefault();
      finish(event.target, act);
    };
    const submit = h(
      risky ? "button.risky" : "button.primary",
      null,
      app.whatIf ? "See who moves" : confirm,
    );
    return h(
      "form",
      { onsubmit },
      fields,
      problemLine(problem),
      h("footer", null, closeButton(), preview, submit),
    );
  }

  /** @param {Control} formElement @param {TakeAction} take */
  async function finish(formElement, take) {
    if (isChecking || !formElement.reportValidity()) return;
    try {
      const answer = toAction(formElement.elements);
      const action = "toAction" in answer ? null : asOf(seen, answer);
      const change = action && whatHasChanged(action.events);
      if (change) throw new FormError(`Nothing was done: ${change}. Close this and look again.`);
      if (check && !(await isStillWanted(formElement.elements))) return;
      if ("toAction" in answer) return askThenAct(answer, seen);
      closeDialog();
      take(action);
    } catch (error) {
      if (!(error instanceof FormError)) throw error;
      draw(form(error.message));
    }
  }

  /** @param {Fields} elements */
  async function isStillWanted(elements) {
    isChecking = true;
    await check(elements).finally(() => {
      isChecking = false;
    });
    return draw(form());
  }
}
