// The page's one dialog, and the form that most actions ask their questions with.

import { app } from "../board/app.js";
import { byId, h, render } from "../common/dom.js";
import { act, suppose } from "./what-if.js";

/** Something in a form that its user has to put right. */
export class Mistake extends Error {}

let opened = 0;

/** Returns a function that draws the body again, and says whether this dialog is still open. */
export function showDialog(title, ...body) {
  const dialog = byId("dialog");
  const key = ++opened;
  const draw = (...content) => {
    if (key === opened)
      render(dialog, h("div", { key }, h("h2", { id: "dialog-title" }, title), content));
    return key === opened && dialog.open;
  };
  draw(body);
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("input:not([type=hidden]), select, .primary")?.focus();
  return draw;
}

export const closeDialog = () => byId("dialog").close();
export const closeButton = (label = "Cancel") =>
  h("button", { type: "button", onclick: closeDialog }, label);
export const problemLine = (text) => text && h("p.problem", { role: "alert" }, text);

/** `toAction` gets the form's elements, and may throw a `Mistake`. */
export function askThenAct({ title, fields, confirm, toAction }) {
  const draw = showDialog(title, form());

  function form(problem) {
    const preview =
      !app.whatIf &&
      h(
        "button",
        { type: "button", onclick: (e) => finish(e.target.form, suppose) },
        "See who moves",
      );
    const onsubmit = (event) => {
      event.preventDefault();
      finish(event.target, act);
    };
    const submit = h("button.primary", null, app.whatIf ? "See who moves" : confirm);
    return h(
      "form",
      { onsubmit },
      fields,
      problemLine(problem),
      h("footer", null, closeButton(), preview, submit),
    );
  }

  function finish(filledIn, take) {
    if (!filledIn.reportValidity()) return;
    try {
      const action = toAction(filledIn.elements);
      closeDialog();
      take(action);
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      draw(form(error.message));
    }
  }
}
