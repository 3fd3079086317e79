// The fields that say what is particular about a patient, and changing them on a booked case.

import { now } from "../board/app.js";
import { hasBegun, rowOf } from "../board/cases.js";
import { requirementsOf } from "../board/facts.js";
import { h, render } from "../common/dom.js";
import { toTimestamp } from "../common/time.js";
import { askThenAct, FormError } from "./dialog.js";
import { choiceField, field, numberField, readTime, timeField } from "./fields.js";

const PRIORITIES = [
  ["routine", "Routine"],
  ["urgent", "Urgent"],
  ["emergency", "Emergency"],
];
const RULES = [
  ["", "No rule"],
  ["only", "Only"],
  ["never", "Never"],
];
const MAX_TEXT = 200;
/** @type {Required<CaseFacts>} */
const NO_FACTS = {
  only_resources: [],
  never_resources: [],
  step_minutes: {},
  finish_by: "",
  patient_key: "",
  board_note: "",
};

/** @param {Floor} floor @param {Case} [theCase] */
export function procedureAndPriority(floor, theCase) {
  /** @param {PageEvent} event */
  const onchange = ({ target }) =>
    render(
      target.form.querySelector(".by-procedure"),
      procedureFields(floor, target.value, theCase),
    );
  const choices = theCase && hasBegun(theCase) ? [theCase.procedure] : [...floor.procedures.keys()];
  return [
    choiceField("Procedure", "procedure", choices, theCase?.procedure, { onchange }),
    choiceField("Priority", "priority", PRIORITIES, theCase?.priority),
  ];
}

/** @param {Floor} floor @param {Case} [theCase] */
export function factFields(floor, theCase) {
  const { patient_key, board_note } = floor.confidential.get(theCase?.id) ?? {};
  const procedure = theCase?.procedure ?? [...floor.procedures.keys()][0];
  return [
    h("div.by-procedure", null, procedureFields(floor, procedure, theCase)),
    h(
      "div.pair",
      null,
      timeField("Finish by", "finish", { value: theCase?.deadline ?? undefined, blank: "none" }),
      field("Patient key", {
        name: "patient_key",
        value: patient_key,
        maxlength: MAX_TEXT,
        placeholder: "links one patient's exams; never a name",
      }),
    ),
    field("Note", {
      name: "board_note",
      value: board_note,
      maxlength: MAX_TEXT,
      placeholder: "only operators see it",
    }),
  ];
}

/**
 * A restriction stays in the form when the procedure changes, so that none is lifted unseen.
 * @param {Floor} floor
 * @param {string} id
 * @param {Case} [theCase]
 */
function procedureFields(floor, id, theCase) {
  const procedure = floor.procedures.get(id);
  const [only, never] = [theCase?.only_resources ?? [], theCase?.never_resources ?? []];
  const chosen = [...document.querySelectorAll("dialog[open] .rules option:checked")]
    .filter((option) => option.getAttribute("value"))
    .map((option) => option.parentElement.dataset.resource);
  const alternatives = requirementsOf(procedure).filter((names) => names.length > 1);
  /** @param {string} name */
  const rule = (name) => {
    const value = never.includes(name) ? "never" : only.includes(name) ? "only" : "";
    const props = { "data-resource": name };
    return { ...choiceField(name, `rule:${name}`, RULES, value, props), key: name };
  };
  /** @param {StepSpec} spec */
  const length = (spec) => ({
    ...numberField(`Minutes for ${spec.id}`, {
      name: `minutes:${spec.id}`,
      value: theCase?.step_minutes?.[spec.id],
      placeholder: "as usual",
      readonly: theCase && (rowOf(theCase, spec.id)?.status ?? "planned") !== "planned",
    }),
    key: spec.id,
  });
  const names = [...new Set([...alternatives.flat(), ...only, ...never, ...chosen])];
  return [
    names.length > 0 &&
      h("fieldset.rules", null, h("legend", null, "Restrictions"), names.map(rule)),
    h("div.lengths", null, procedure.steps.map(length)),
  ];
}

/** @param {Fields} form @returns {Required<CaseFacts>} */
function readAll(form) {
  /** @param {string} prefix */
  const filled = (prefix) =>
    [...new Set(Object.values(form))]
      .filter(({ name, value }) => name.startsWith(prefix) && value)
      .map(({ name, value }) => [name.slice(prefix.length), value]);
  /** @param {string} rule */
  const having = (rule) =>
    filled("rule:").flatMap(([name, value]) => (value === rule ? [name] : []));
  const deadline = readTime(form, "finish");
  return {
    only_resources: having("only"),
    never_resources: having("never"),
    step_minutes: Object.fromEntries(filled("minutes:").map(([step, n]) => [step, Number(n)])),
    finish_by: deadline ? toTimestamp(deadline) : "",
    patient_key: form.patient_key.value.trim(),
    board_note: form.board_note.value.trim(),
  };
}

/**
 * The order in a list or a map says nothing.
 * @param {unknown} value
 */
const canonical = (value) =>
  JSON.stringify(
    typeof value === "object"
      ? [...(Array.isArray(value) ? value : Object.entries(value))].sort()
      : value,
  );

/** @type {<Values extends object>(values: Values, others: Values) => Partial<Values>} */
const differing = (values, others) =>
  /** @type {typeof values} */ (
    Object.fromEntries(
      Object.entries(values).filter(
        ([name, value]) => canonical(value) !== canonical(Reflect.get(others, name)),
      ),
    )
  );

/** @param {Floor} floor @param {Case} [theCase] @returns {Required<CaseFacts>} */
function factsOf(floor, theCase) {
  if (!theCase) return NO_FACTS;
  const { patient_key, board_note } = floor.confidential.get(theCase.id) ?? {};
  return {
    only_resources: theCase.only_resources ?? [],
    never_resources: theCase.never_resources ?? [],
    step_minutes: theCase.step_minutes ?? {},
    finish_by: theCase.deadline ? toTimestamp(theCase.deadline) : "",
    patient_key: patient_key ?? "",
    board_note: board_note ?? "",
  };
}

/**
 * Those that differ from what the case has, or from none.
 * @param {Fields} form
 * @param {Floor} floor
 * @param {Case} [theCase]
 */
export function readFacts(form, floor, theCase) {
  const facts = differing(readAll(form), factsOf(floor, theCase));
  if (facts.finish_by && readTime(form, "finish") <= now())
    throw new FormError("The time to finish by has passed. Check the time and the day.");
  return facts;
}

/** @param {Floor} floor @param {Case} theCase */
export function editCase(floor, theCase) {
  /** @param {Partial<EventFields["case.booked"]>} fields @returns {FloorEvent[]} */
  const booking = (fields) => [
    {
      type: "case.booked",
      case: theCase.id,
      procedure: theCase.procedure,
      keep_appointment: true,
      ...fields,
    },
  ];
  askThenAct({
    title: `Edit ${theCase.id}`,
    fields: [
      h("div.pair.wide", null, procedureAndPriority(floor, theCase)),
      factFields(floor, theCase),
    ],
    confirm: "Save",
    toAction(form) {
      const { procedure, priority } = theCase;
      const before = { procedure, priority, ...factsOf(floor, theCase) };
      const after = {
        ...before,
        ...readFacts(form, floor, theCase),
        procedure: form.procedure.value,
        priority: /** @type {Priority} */ (form.priority.value),
      };
      const changes = differing(after, before);
      if (!Object.keys(changes).length) throw new FormError("Nothing has been changed.");
      return {
        label: `${theCase.id} is changed`,
        events: booking(changes),
        undo: () => booking(differing(before, after)),
      };
    },
  });
}
