// Finding a case by its id, an alias or its ticket, even one that is not on the timeline.

import { h } from "../common/dom.js";
import { app, update } from "./app.js";
import { statusText } from "./cases.js";
import { isKeyboardClick, showCase } from "./selection.js";

const MAX_SHOWN = 8;
/** @param {string} text */
const plain = (text) => text.toLowerCase().replaceAll(" ", "");

/** @param {Floor} floor @param {Instant} now */
export function searchBox(floor, now) {
  const found = matches(floor, plain(app.search));
  /** @param {Case} theCase @param {boolean} byKeyboard */
  const choose = (theCase, byKeyboard) => {
    /** @type {HTMLInputElement} */ (document.querySelector(".search input")).value = "";
    showCase(theCase.id, byKeyboard);
  };
  /** @param {PageEvent} event */
  const onsubmit = (event) => {
    event.preventDefault();
    if (found.length) choose(found[0], true);
  };
  /** @param {Case} theCase */
  const result = (theCase) =>
    h(
      "button",
      {
        key: theCase.id,
        type: "button",
        onclick: (event) => choose(theCase, isKeyboardClick(event)),
      },
      h("b", null, theCase.id),
      h("span.muted", null, `${theCase.ticket} · ${statusText(floor, theCase, now)}`),
    );
  return h(
    "form.search",
    { role: "search", onsubmit },
    h("input", {
      type: "search",
      placeholder: "Find a case",
      "aria-label": "Find a case or ticket",
      autocomplete: "off",
      onkeydown: (event) => {
        if (event.key === "Escape" && !event.target.value) event.target.blur();
      },
      oninput: (event) => update({ search: event.target.value }),
    }),
    plain(app.search) &&
      h("div.card", null, found.length ? found.map(result) : h("p.muted", null, "No such case")),
  );
}

/** @param {Floor} floor @param {string} wanted */
function matches(floor, wanted) {
  if (!wanted) return [];
  /** @param {Case} theCase */
  const names = (theCase) => [theCase.id, theCase.ticket, ...theCase.aliases].map(plain);
  const found = [...floor.cases.values()].filter((theCase) =>
    names(theCase).some((name) => name.includes(wanted)),
  );
  /** @param {Case} theCase */
  const exact = (theCase) => names(theCase).includes(wanted);
  return found.sort((a, b) => Number(exact(b)) - Number(exact(a))).slice(0, MAX_SHOWN);
}
