// Adding a case: in one of the three best slots, or wherever the planner puts it.

import { app, now } from "../board/app.js";
import { h } from "../common/dom.js";
import { facilityPath, post } from "../common/http.js";
import { toInstant, toTimestamp, when } from "../common/time.js";
import { factFields, procedureAndPriority, readFacts } from "./case-facts.js";
import { closeButton, closeDialog, FormError, problemLine, showDialog } from "./dialog.js";
import { field, numberField, readFutureTime, timeField } from "./fields.js";
import { slotCards } from "./slots.js";
import { asOf } from "./unchanged.js";
import { act } from "./what-if.js";

export function addCase() {
  const fields = fieldsFor(app.floor);
  const draw = showDialog("Add a case", form());
  let latestRequest = 0;

  /** @param {Child} [answer] @param {boolean} [found] */
  function form(answer, found = false) {
    /** @param {PageEvent} event */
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
    latestRequest += 1;
    draw(form());
  }

  /** @param {Control} formElement @param {(addOn: AddOn) => unknown} take */
  function withAddOn(formElement, take) {
    try {
      if (formElement.reportValidity()) take(read(formElement.elements));
    } catch (error) {
      if (!(error instanceof FormError)) throw error;
      draw(form(problemLine(error.message)));
    }
  }

  /** @param {AddOn} addOn */
  async function findSlots(addOn) {
    const [thisRequest, seen] = [++latestRequest, app.floor];
    draw(form(h("p.muted", { role: "status" }, "Looking for slots…")));
    const answer = await post(facilityPath(app.facility, "best-slots"), addOn).then(
      (/** @type {BestSlots} */ found) =>
        slotCards(found, (option, take) =>
          book(
            (action) => take(asOf(seen, action)),
            addOn.case,
            slotLabel(addOn.case, option),
            option.events,
          ),
        ),
      (error) => problemLine(`No slots can be found: ${error.message}.`),
    );
    if (thisRequest !== latestRequest) return;
    draw(form(answer, true));
    document.querySelector(".slots")?.focus();
  }
}

/** @param {Floor} floor */
function fieldsFor(floor) {
  return [
    h(
      "div.several",
      null,
      field("Case id", { name: "case", required: true, placeholder: "not the patient's name" }),
      procedureAndPriority(floor),
      floor.tracers.length > 0 && numberField("Weight in kg", { name: "weight", max: 1000 }),
    ),
    h(
      "div.pair",
      null,
      timeField("Not before", "earliest", { blank: "now" }),
      h("label.check", null, h("input", { type: "checkbox", name: "here" }), "The patient is here"),
    ),
    h(
      "details.facts",
      null,
      h("summary", null, "Restrictions, lengths, deadline and note"),
      h("div", null, factFields(floor)),
    ),
  ];
}

/** @param {Fields} form */
function read(form) {
  const id = form.case.value.trim();
  const known = [...app.floor.cases.values()].find(
    (theCase) => theCase.id === id || theCase.aliases.includes(id),
  );
  if (!id) throw new FormError("Give the case an id.");
  if (known && known.status !== "cancelled")
    throw new FormError(
      `There is a case ${id} already. Find it with the search box, or give another id.`,
    );
  const earliest = readFutureTime(form, "earliest");
  return {
    case: id,
    procedure: form.procedure.value,
    priority: /** @type {Priority} */ (form.priority.value),
    weight_kg: Number(form.weight?.value) || undefined,
    not_before: earliest ? toTimestamp(earliest) : undefined,
    ...readFacts(form, app.floor),
    arrived: form.here.checked,
  };
}

/** @param {string} id @param {Slot} option */
const slotLabel = (id, option) => `${id} is booked for ${when(toInstant(option.start), now())}`;

/**
 * @param {TakeAction} take
 * @param {string} id
 * @param {string} label
 * @param {FloorEvent[]} events
 */
function book(take, id, label, events) {
  closeDialog();
  take({
    label,
    events,
    undo: () => [{ type: "case.cancelled", case: id }],
  });
}

/** @param {AddOn} addOn */
function bookAnywhere({ arrived, not_before, ...addOn }) {
  /** @type {FloorEvent[]} */
  const events = [{ type: "case.booked", ...addOn, appointment: not_before }];
  if (arrived) events.push({ type: "patient.arrived", case: addOn.case });
  book(act, addOn.case, `${addOn.case} is booked`, events);
}
