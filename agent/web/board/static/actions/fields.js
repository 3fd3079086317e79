// The fields of a form, and reading them back.

import { now } from "../board/app.js";
import { h } from "../common/dom.js";
import { clock, duration, fromLocal, HOUR, isoDate, MINUTE, when } from "../common/time.js";
import { FormError } from "./dialog.js";

// As people type them in a hurry: 9:30, 09.30, 930, 9h30 or 9.
const CLOCK_TIME = /^([01]?\d|2[0-3])(?:[:.h ]?([0-5]\d))?$/;

/** @param {string} label @param {Props} props */
export const field = (label, props) =>
  h("label.field", null, h("span", null, label), h("input", { autocomplete: "off", ...props }));

/** @param {string} label @param {Props} props */
export const numberField = (label, props) =>
  field(label, { type: "number", step: "any", min: 0.001, ...props });

/**
 * An option is a value, or a value and its label.
 * @param {string} label
 * @param {string} name
 * @param {Choice[]} options
 * @param {string} [chosen]
 * @param {Props} [props]
 */
export function choiceField(label, name, options, chosen, props) {
  /** @param {string[]} choice */
  const option = ([value, text = value]) =>
    h("option", { value, selected: value === chosen }, text);
  const select = h(
    "select",
    { name, "aria-label": label, ...props },
    options.map((each) => option([each].flat())),
  );
  return h("label.field", null, h("span", null, label), select);
}

/**
 * A time in the facility's zone, on the 24-hour clock whatever the browser's language.
 * `offers` are buttons: minutes after `from`, or after the time in the field named `after`.
 * With a `blank` text, it may be left empty.
 * @param {string} label
 * @param {string} name
 * @param {object} options
 * @param {Instant} [options.value]
 * @param {Instant} [options.from]
 * @param {string} [options.after]
 * @param {number[]} [options.offers]
 * @param {string} [options.blank]
 */
export function timeField(label, name, { value, from, after, offers = [], blank }) {
  /** @param {number} minutes */
  const offer = (minutes) => {
    /** @param {PageEvent} event */
    const onclick = ({ target: { form } }) => {
      const base = (after && readableTime(form.elements, after)) ?? from ?? now();
      setTime(form.elements, name, base + minutes * MINUTE);
    };
    return h(
      "button",
      { type: "button", onclick },
      minutes ? `${minutes < 0 ? "−" : "+"}${duration(minutes * MINUTE)}` : "Now",
    );
  };
  const time = {
    name,
    value: value && clock(value),
    "data-instant": value,
    placeholder: blank,
    required: !blank,
    size: 6,
    inputmode: "numeric",
  };
  return h(
    "fieldset.field.time",
    null,
    h("legend", null, label),
    h("input", {
      ...time,
      "aria-label": label,
      autocomplete: "off",
      onfocus: (event) => event.target.select(),
    }),
    h("input", {
      name: `${name}-day`,
      type: "date",
      value: isoDate(value ?? now()),
      required: true,
      "aria-label": `${label}: day`,
    }),
    offers.length > 0 && h("div.buttons", null, offers.map(offer)),
  );
}

/** @param {Fields} elements @param {string} name @param {Instant} instant */
export function setTime(elements, name, instant) {
  elements[name].value = instant ? clock(instant) : "";
  elements[name].dataset.instant = String(instant ?? "");
  // As its default too, by which `readTime` tells a day that the page put there from a chosen one.
  const day = isoDate(instant ?? now());
  Object.assign(elements[`${name}-day`], { value: day, defaultValue: day });
}

/**
 * Null if it is empty and no day was chosen. A time that the page filled in keeps its seconds and,
 * in the hour that a clock change repeats, stays the one that was meant.
 * @param {Fields} elements
 * @param {string} name
 */
export function readTime(elements, name) {
  const near = Number(elements[name].dataset.instant) || now();
  const text = elements[name].value.trim();
  const day = elements[`${name}-day`].value;
  if (!text && day !== elements[`${name}-day`].defaultValue)
    throw new FormError("A day needs a time too. Write it as 14:30.");
  if (!text) return null;
  const match = CLOCK_TIME.exec(text);
  if (!match) throw new FormError(`“${text}” is not a time. Write it as 14:30.`);
  if (!/^\d{4}-/.test(day)) throw new FormError("Check the day.");
  const instant = fromLocal(day, Number(match[1]), Number(match[2] ?? 0), near);
  if (instant === null) throw new FormError(`The clocks skip ${text} on that day.`);
  return instant <= near && near < instant + MINUTE ? near : instant;
}

/**
 * Null too for a mistake, which is told when the form is sent.
 * @param {Fields} elements
 * @param {string} name
 */
function readableTime(elements, name) {
  try {
    return readTime(elements, name);
  } catch (error) {
    if (error instanceof FormError) return null;
    throw error;
  }
}

/**
 * In the hour that a clock change repeats, it is the later time that has passed.
 * @param {Fields} elements
 * @param {string} name
 */
export function readPastTime(elements, name) {
  const instant = readTime(elements, name);
  if (instant === null) throw new FormError("Give a time. Write it as 14:30.");
  if (instant <= now()) return instant;
  if (instant - HOUR <= now() && clock(instant - HOUR) === clock(instant)) return instant - HOUR;
  throw new FormError(
    `${when(instant, now())} is still to come: it is ${clock(now())}. Check the time and the day.`,
  );
}

/**
 * A time that has passed by less than `grace` means now.
 * @param {Fields} elements
 * @param {string} name
 * @param {number} [grace]
 */
export function readFutureTime(elements, name, grace = MINUTE) {
  const instant = readTime(elements, name);
  if (instant !== null && instant <= now() - grace) {
    throw new FormError(
      `${clock(instant)} has passed: it is ${clock(now())}. Check the time and the day.`,
    );
  }
  return instant === null ? null : Math.max(instant, now());
}
