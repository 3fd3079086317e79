// Finding a case by its id, an alias or its ticket, even one that is not on the timeline.

import { h } from "../common/dom.js";
import { app, update } from "./app.js";
import { standing } from "./cases.js";
import { isKeyed, showCase } from "./selection.js";

const MOST_SHOWN = 8;
const plain = (text) => text.toLowerCase().replaceAll(" ", "");

export function searchBox(floor, now) {
  const found = matches(floor, plain(app.search));
  const choose = (each, byKeyboard) => {
    document.querySelector(".search input").value = "";
    showCase(each.id, byKeyboard);
  };
  const onsubmit = (event) => {
    event.preventDefault();
    if (found.length) choose(found[0], true);
  };
  const result = (each) =>
    h(
      "button",
      { key: each.id, type: "button", onclick: (event) => choose(each, isKeyed(event)) },
      h("b", null, each.id),
      h("span.muted", null, `${each.ticket} · ${standing(floor, each, now)}`),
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

function matches(floor, wanted) {
  if (!wanted) return [];
  const names = (each) => [each.id, each.ticket, ...each.aliases].map(plain);
  const found = [...floor.cases.values()].filter((each) =>
    names(each).some((name) => name.includes(wanted)),
  );
  const exact = (each) => names(each).includes(wanted);
  return found.sort((a, b) => exact(b) - exact(a)).slice(0, MOST_SHOWN);
}
