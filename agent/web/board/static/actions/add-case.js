// Adding a case: in one of the three best slots, or wherever the planner puts it.

import { app, now } from "../board/app.js";
import { h } from "../common/dom.js";
import { facilityPath, post } from "../common/http.js";
import { toInstant, toTimestamp, when } from "../common/time.js";
import { closeButton, closeDialog, Mistake, problemLine, showDialog } from "./dialog.js";
import { choiceField, field, numberField, readFutureTime, timeField } from "./fields.js";
import { slotCards } from "./slots.js";
import { act } from "./what-if.js";

const PRIORITIES = [
  ["routine", "Routine"],
  ["urgent", "Urgent"],
  ["emergency", "Emergency"],
];

export function addCase() {
  const fields = fieldsFor(app.floor);
  const draw = showDialog("Add a case", form());
  let question = 0;

  function form(answer, found = false) {
    const onsubmit = (event) => {
      event.preventDefault();
      withAddOn(event.target, findSlots);
    };
    const bookNow = h(
      "button",
      { type: "button", onclick: (event) => withAddOn(event.target.form, bookAnywhere) },
      "Book without choosing",
    );
    const footer = h(
      "footer",
      null,
      closeButton(),
      bookNow,
      h("button", { class: !found && "primary" }, "Find best slots"),
    );
    return h("form.wide", { onsubmit, oninput: forgetSlots }, fields, answer, footer);
  }

  /** They were for what the form said before. */
  function forgetSlots() {
    question += 1;
    draw(form());
  }

  function withAddOn(filledIn, take) {
    try {
      if (filledIn.reportValidity()) take(read(filledIn.elements));
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      draw(form(problemLine(error.message)));
    }
  }

  async function findSlots({ here, ...addOn }) {
    const mine = ++question;
    draw(form(h("p.muted", { role: "status" }, "Looking for slots…")));
    const answer = await post(facilityPath(app.facility, "best-slots"), addOn).then(
      (found) =>
        slotCards(found, (option, take) =>
          book(take, addOn.case, slotLabel(addOn.case, option), option.events, here),
        ),
      (refusal) => problemLine(`No slots can be found: ${refusal.message}.`),
    );
    if (mine !== question) return;
    draw(form(answer, true));
    document.querySelector(".slots")?.focus();
  }
}

function fieldsFor(floor) {
  return [
    h(
      "div.pair",
      null,
      field("Case id", { name: "case", required: true, placeholder: "not the patient's name" }),
      choiceField("Procedure", "procedure", [...floor.procedures.keys()]),
    ),
    h(
      "div.pair",
      null,
      choiceField("Priority", "priority", PRIORITIES),
      floor.tracers.length > 0 && numberField("Weight in kg", { name: "weight", max: 1000 }),
    ),
    h(
      "div.pair",
      null,
      timeField("Not before", "earliest", { blank: "now" }),
      h("label.check", null, h("input", { type: "checkbox", name: "here" }), "The patient is here"),
    ),
  ];
}

function read(form) {
  const id = form.case.value.trim();
  const known = [...app.floor.cases.values()].find(
    (each) => each.id === id || each.aliases.includes(id),
  );
  if (!id) throw new Mistake("Give the case an id.");
  if (known && known.status !== "cancelled")
    throw new Mistake(
      `There is a case ${id} already. Find it with the search box, or give another id.`,
    );
  const earliest = readFutureTime(form, "earliest");
  return {
    case: id,
    procedure: form.procedure.value,
    priority: form.priority.value,
    weight_kg: Number(form.weight?.value) || undefined,
    not_before: earliest ? toTimestamp(earliest) : undefined,
    here: form.here.checked,
  };
}

const slotLabel = (id, option) => `${id} is booked for ${when(toInstant(option.start), now())}`;

function book(take, id, label, events, here) {
  closeDialog();
  take({
    label,
    events: here ? [...events, { type: "patient.arrived", case: id }] : events,
    undo: () => [{ type: "case.cancelled", case: id }],
  });
}

function bookAnywhere({ here, not_before, ...addOn }) {
  const booking = { type: "case.booked", ...addOn, appointment: not_before };
  book(act, addOn.case, `${addOn.case} is booked`, [booking], here);
}
