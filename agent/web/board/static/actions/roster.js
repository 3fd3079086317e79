// Somebody is off sick, stays late, or covers.

import { now } from "../board/app.js";
import { isOpen } from "../board/floor.js";
import { closures, homeTime, hoursEvents, NIGHT, withAbsence, withCover } from "../board/roster.js";
import { between, DAY, HOUR, MINUTE, when } from "../common/time.js";
import { askThenAct, FormError } from "./dialog.js";
import { field, readFutureTime, readTime, timeField } from "./fields.js";
import { downEvent, restoredEvent } from "./resources.js";

/** The page is sent the hours of little more than this. */
const FURTHEST = 7 * DAY;

/** @param {string} label @param {OpeningHours} hours @param {Shift[]} shifts @returns {Action} */
function hoursAction(label, hours, shifts) {
  const { events, undo } = hoursEvents(hours, shifts, now());
  return { label, events, undo: () => undo };
}

/**
 * A pool gains `units` for the whole of each span. Any other resource opens where it was closed.
 * @param {string} label
 * @param {OpeningHours} hours
 * @param {Span[]} spans
 * @param {number} units
 */
export function coverAction(label, hours, spans, units) {
  const extra = hours.staffing ? spans : spans.flatMap((span) => closures(hours, span));
  const shifts = extra.reduce((all, each) => withCover(all, each, units), hours.shifts);
  return hoursAction(label, hours, shifts);
}

/** @param {string} label @param {number} [max] */
const unitsField = (label, max) =>
  field(label, { name: "units", type: "number", min: 1, max, value: 1, required: true });
/** @param {Fields} form */
const readUnits = (form) => Number(form.units?.value ?? 1);

/** @param {Fields} form @param {Instant} start @returns {Span} */
function readSpan(form, start) {
  const end = readFutureTime(form, "until");
  if (end <= start) throw new FormError("It has to end later than it begins. Check the day too.");
  if (end > now() + FURTHEST)
    throw new FormError("The board changes hours up to a week ahead. Use the facility file.");
  return { start, end };
}

/** @param {Floor} floor @param {OpeningHours} hours */
export function offSick(floor, hours) {
  const { id, capacity } = floor.resources.get(hours.resource);
  const home = Math.min(homeTime(hours, now()) ?? Infinity, now() + DAY);
  askThenAct({
    title: `${id}: off sick`,
    fields: [
      capacity > 1 && unitsField("How many", capacity),
      timeField("From", "from", { blank: "now" }),
      timeField("Until", "until", { value: home }),
    ],
    confirm: "Mark as off sick",
    toAction(form) {
      const span = readSpan(form, readFutureTime(form, "from") ?? now());
      const units = readUnits(form);
      const [closed] = closures(hours, span);
      if (closed?.start === span.start && closed.end === span.end)
        throw new FormError(`${id} does not work then.`);
      const who = capacity > 1 ? `${id} has ${units}` : `${id} is`;
      const from = span.start > now() ? ` from ${when(span.start, now())}` : "";
      const label = `${who} off sick${from} until ${when(span.end, now())}`;
      if (hours.staffing || units === capacity)
        return hoursAction(
          label,
          hours,
          lessTheSick(hours, span, hours.staffing ? units : Infinity),
        );
      // Only the hours of a pool with shifts can say how many.
      const down = downEvent({ resource: id, ...span, units });
      return { label, events: [down], undo: () => [restoredEvent(id, down.outage)] };
    },
  });
}

/**
 * Overtime follows every closing, and the sick work none. So where nobody is left, the hours end
 * that much sooner, and the overtime ends when they leave.
 * @param {OpeningHours} hours
 * @param {Span} span
 * @param {number} units
 */
function lessTheSick({ shifts, staffing, overtime_minutes }, span, units) {
  const left = withAbsence(shifts, span, units);
  const atTheStart = staffing?.find(([start, end]) => start <= span.start && span.start < end);
  if (atTheStart?.[2] > units || !overtime_minutes) return left;
  const start = span.start - overtime_minutes * MINUTE;
  return withAbsence(left, { start, end: span.start }, units);
}

/** @param {Floor} floor @param {OpeningHours} hours */
export function staysLate(floor, hours) {
  const id = hours.resource;
  // Whoever is still here after hours stays on from their last closing, and not from tomorrow's.
  const justClosed = !isOpen(floor, id, now()) && homeTime(hours, now() - NIGHT / 2);
  const home = justClosed || homeTime(hours, now()) || now();
  const from = Math.max(home, now());
  askThenAct({
    title: `${id} stays late`,
    fields: [
      hours.staffing && unitsField("How many"),
      timeField("Was to end at", "from", { value: home }),
      timeField("Until", "until", { value: from + HOUR, from, offers: [30, 60, 120] }),
    ],
    confirm: "Stay late",
    toAction(form) {
      const span = readSpan(form, Math.max(readTime(form, "from"), now() - NIGHT));
      const who = hours.staffing ? `${readUnits(form)} of ${id}` : id;
      return added(`${who} stays until ${when(span.end, now())}`, hours, span, readUnits(form));
    },
  });
}

/** @param {OpeningHours} hours */
export function addCover(hours) {
  const id = hours.resource;
  const [gap] = hours.staffing ? [] : closures(hours, { start: now(), end: now() + DAY });
  const start = gap?.start ?? now();
  askThenAct({
    title: `Add cover for ${id}`,
    fields: [
      hours.staffing && unitsField("How many more"),
      timeField("From", "from", { value: start > now() ? start : undefined, blank: "now" }),
      timeField("Until", "until", {
        value: Math.min(gap?.end ?? Infinity, start + HOUR),
        after: "from",
        offers: [30, 60, 120, 240],
      }),
    ],
    confirm: "Add cover",
    toAction(form) {
      const span = readSpan(form, readFutureTime(form, "from") ?? now());
      const what = hours.staffing ? `has ${readUnits(form)} more` : "is covered";
      const label = `${id} ${what} ${between(span.start, span.end, now())}`;
      return added(label, hours, span, readUnits(form));
    },
  });
}

/** @param {string} label @param {OpeningHours} hours @param {Span} span @param {number} units */
function added(label, hours, span, units) {
  const action = coverAction(label, hours, [span], units);
  if (!action.events.length) throw new FormError(`${hours.resource} works then already.`);
  return action;
}
