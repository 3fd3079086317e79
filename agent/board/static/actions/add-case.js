// Adding a case: in one of the three best slots, or wherever the planner puts it.

import { app, now } from "../board/app.js";
import { h } from "../common/dom.js";
import { facilityPath, post } from "../common/http.js";
import { between, duration, MINUTE, toInstant, toTimestamp, when } from "../common/time.js";
import { count, listed } from "../common/words.js";
import { button } from "../panels/panel.js";
import { closeButton, closeDialog, Mistake, problemLine, showDialog } from "./dialog.js";
import { choiceField, field, numberField, readFutureTime, timeField } from "./fields.js";
import { act, suppose } from "./what-if.js";

const PRIORITIES = [["routine", "Routine"], ["urgent", "Urgent"], ["emergency", "Emergency"]];

export function addCase() {
  const fields = fieldsFor(app.floor);
  const draw = showDialog("Add a case", form());
  let question = 0;

  function form(answer) {
    const onsubmit = (event) => {
      event.preventDefault();
      withAddOn(event.target, findSlots);
    };
    const bookNow = h("button", { type: "button", onclick: (event) => withAddOn(event.target.form, bookAnywhere) }, "Book without choosing");
    const footer = h("footer", null, closeButton(), bookNow, h("button.primary", null, "Find best slots"));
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
      (found) => slots(found, addOn.case, here),
      (refusal) => problemLine(`No slots can be found: ${refusal.message}.`),
    );
    if (mine === question) draw(form(answer));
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
  const known = [...app.floor.cases.values()].find((each) => each.id === id || each.aliases.includes(id));
  if (!id) throw new Mistake("Give the case an id.");
  if (known) throw new Mistake(`There is a case ${id} already. Find it with the search box, or give another id.`);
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

function slots({ options, detail }, id, here) {
  const slot = (option) => {
    const [start, end] = [toInstant(option.start), toInstant(option.end)];
    const take = (how) => () => book(how, id, `${id} is booked for ${when(start, now())}`, option.events, here);
    return h(
      "li",
      null,
      h("h3", null, between(start, end, now())),
      option.steps.slice(0, 3).map((row) => h("p.muted", null, `${row.step} ${listed(row.resources)}`)),
      h("ul.cost", null, costs(option.cost).map((line) => h("li", null, line))),
      h(
        "div.buttons",
        null,
        !app.whatIf && button("Book", take(act), { class: "primary", "aria-label": `Book for ${when(start, now())}` }),
        button("Preview", take(suppose)),
      ),
    );
  };
  return [
    h("ol.slots", { "aria-label": "Best slots" }, options.map(slot)),
    detail && h("p.muted", null, detail),
    app.whatIf?.actions.length > 0 && h("p.muted", null, "These slots are for the live plan, without your what-if."),
  ];
}

function costs({ patients_moved, minutes_delayed, longest_delay_minutes, unscheduled, overtime_minutes }) {
  const time = (minutes) => duration(minutes * MINUTE);
  const lines = [
    patients_moved ? `Moves ${count(patients_moved, "patient")}` : "✓ Moves nobody",
    minutes_delayed >= 1 && `Delays them ${time(minutes_delayed)} in all`,
    patients_moved > 1 && longest_delay_minutes >= 1 && `${time(longest_delay_minutes)} at most`,
    overtime_minutes >= 1 && `${time(overtime_minutes)} more overtime`,
    unscheduled.length > 0 && `⚠ No place left for ${unscheduled.join(", ")}`,
  ];
  return lines.filter(Boolean);
}
