// Reading and changing a resource's hours. A shift's times are local minutes since 1970, and it
// belongs to the date on which it begins.

import { groupBy } from "../common/lists.js";
import { DAY, HOUR, MINUTE, offset } from "../common/time.js";

const DAY_MINUTES = DAY / MINUTE;
export const NIGHT = 6 * HOUR;

/** @param {Instant} at */
const localMinute = (at) => Math.floor((at + offset(at)) / MINUTE);
/** @param {Shift} shift */
const dayOf = (shift) => Math.floor(shift.start / DAY_MINUTES);
/** @param {number} minute */
const isoMinute = (minute) => new Date(minute * MINUTE * 1000).toISOString();
/** @param {number} day */
const dateOf = (day) => isoMinute(day * DAY_MINUTES).slice(0, 10);

/** @param {OpeningHours | undefined} hours @param {string} date */
export const shiftsOn = (hours, date) =>
  hours?.shifts.filter((shift) => dateOf(dayOf(shift)) === date);

/**
 * How many of its units work then. A pool's overtime counts.
 * @param {Floor} floor
 * @param {string} id
 * @param {Instant} at
 */
export function unitsOnShift(floor, id, at) {
  const staffing = floor.hours.get(id)?.staffing;
  if (!staffing) return floor.resources.get(id)?.capacity ?? 1;
  return staffing.find(([start, end]) => start <= at && at < end)?.[2] ?? 0;
}

/**
 * The parts of a span in which it is closed.
 * @param {OpeningHours | undefined} hours
 * @param {Span} span
 * @returns {Span[]}
 */
export function closures(hours, { start, end }) {
  if (!hours) return [];
  const closings = [-Infinity, ...hours.open.map(([, closes]) => closes)];
  return closings
    .map((closes, place) => ({
      start: Math.max(start, closes),
      end: Math.min(end, hours.open[place]?.[0] ?? Infinity),
    }))
    .filter((closed) => closed.start < closed.end);
}

/**
 * The end of the working day that is on at `at`, or else of the next. A break does not end it, and
 * in a pool it ends when somebody goes home. Null if there is none.
 * @param {OpeningHours} hours
 * @param {Instant} at
 */
export function homeTime({ open, staffing }, at) {
  const ends = open.map(([, closes], place) => ({
    at: closes,
    goesHome: (open[place + 1]?.[0] ?? Infinity) - closes >= NIGHT,
  }));
  const handovers = (staffing ?? []).map(([, end, units], place) => ({
    at: end,
    goesHome: staffing[place + 1]?.[0] === end && staffing[place + 1][2] < units,
  }));
  const toCome = [...ends, ...handovers].filter((end) => end.goesHome && end.at > at);
  return toCome.sort((a, b) => a.at - b.at)[0]?.at ?? null;
}

/** @param {Shift[]} shifts @param {Span} span @param {number} units @returns {Shift[]} */
export function withCover(shifts, span, units) {
  const added = [];
  const end = localMinute(span.end + MINUTE - 1);
  for (let start = localMinute(span.start); start < end; start += DAY_MINUTES)
    added.push({ start, end: Math.min(end, start + DAY_MINUTES), units });
  return [...shifts, ...added].sort((a, b) => a.start - b.start);
}

/** @param {Shift[]} shifts @param {Span} span @param {number} units @returns {Shift[]} */
export function withAbsence(shifts, span, units) {
  const [from, until] = [localMinute(span.start), localMinute(span.end)];
  const inside = shifts
    .flatMap((shift) => [shift.start, shift.end])
    .filter((edge) => from < edge && edge < until);
  const edges = [...new Set([from, ...inside, until])].sort((a, b) => a - b);
  /** @type {Map<number, number>} */
  const taken = new Map();
  return shifts.flatMap(({ start, end, units: working }) => {
    const cuts = [start, ...edges.filter((edge) => start < edge && edge < end), end];
    const pieces = cuts.slice(1).map((last, place) => {
      const first = cuts[place];
      const wanted = from <= first && first < until ? units - (taken.get(first) ?? 0) : 0;
      const absent = Math.min(working, wanted);
      taken.set(first, (taken.get(first) ?? 0) + absent);
      return { start: first, end: last, units: working - absent };
    });
    return pieces.filter((piece) => piece.units > 0);
  });
}

/**
 * The events that give it these shifts, and those that give it back the ones that it has.
 * @param {OpeningHours} hours
 * @param {Shift[]} shifts
 * @param {Instant} now
 */
export function hoursEvents(hours, shifts, now) {
  const [before, after] = [groupBy(hours.shifts, dayOf), groupBy(shifts, dayOf)];
  const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
    (day) => JSON.stringify(before.get(day)) !== JSON.stringify(after.get(day)),
  );
  // A holiday with hours of its own no longer ends the night shift before it at midnight.
  const eves = changed
    .filter((day) => hours.holidays.includes(dateOf(day)))
    .filter((day) => before.get(day - 1)?.some((shift) => shift.end === day * DAY_MINUTES))
    .map((day) => day - 1);
  const yesterday = Math.floor(localMinute(now) / DAY_MINUTES) - 1;
  const days = [...new Set([...eves, ...changed])].filter((day) => day >= yesterday);
  /** @param {Map<number, Shift[]>} byDay @returns {FloorEvent[]} */
  const events = (byDay) =>
    days.map((day) => ({
      type: "resource.hours",
      resource: hours.resource,
      date: dateOf(day),
      open: (byDay.get(day) ?? []).flatMap((shift) => asOpenings(shift, Boolean(hours.staffing))),
    }));
  return { events: events(after), undo: events(before) };
}

/** @param {Shift} shift @param {boolean} isPool @returns {DatedOpening[]} */
function asOpenings(shift, isPool) {
  const { start, end, units } = shift;
  const midnight = (dayOf(shift) + 1) * DAY_MINUTES;
  /** @param {number} minute */
  const time = (minute) => (minute === midnight ? "24:00" : isoMinute(minute).slice(11, 16));
  // 07:00 to 07:00 would be no time, so a whole day is given in two parts.
  const cuts = time(start) === time(end) ? [start, midnight - 1, end] : [start, end];
  return cuts
    .slice(1)
    .map((last, n) => ({ from: time(cuts[n]), to: time(last), units: isPool ? units : undefined }));
}
