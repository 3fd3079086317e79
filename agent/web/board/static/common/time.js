// Times in the facility's zone, whatever the browser's is. An instant is seconds since 1970.

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86400;

const QUARTER = 15 * MINUTE;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
/** @type {Intl.DateTimeFormatOptions} */
const DAY_NAME = { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" };
const dayNames = new Intl.DateTimeFormat("en-GB", DAY_NAME);
/** @type {string} */
let zone;
/** @type {Intl.DateTimeFormat} */
let fields;
/** @type {Map<Instant, number>} */
let offsets;

/** @param {string} timeZone */
export function useZone(timeZone) {
  if (timeZone === zone) return;
  const numbers = ["year", "month", "day", "hour", "minute"].map((name) => [name, "numeric"]);
  /** @type {Intl.DateTimeFormatOptions} */
  const options = { timeZone, hourCycle: "h23", ...Object.fromEntries(numbers) };
  fields = new Intl.DateTimeFormat("en-GB", options);
  offsets = new Map();
  zone = timeZone;
}

/**
 * Seconds ahead of UTC. Clocks change only on a quarter of an hour, and asking is slow.
 * @param {Instant} instant
 */
export function offset(instant) {
  const quarter = Math.floor(instant / QUARTER) * QUARTER;
  if (!offsets.has(quarter)) {
    const at = Object.fromEntries(
      fields.formatToParts(quarter * 1000).map((p) => [p.type, Number(p.value)]),
    );
    offsets.set(
      quarter,
      Date.UTC(at.year, at.month - 1, at.day, at.hour, at.minute) / 1000 - quarter,
    );
  }
  return offsets.get(quarter);
}

/** @param {Instant} instant */
const local = (instant) => new Date((instant + offset(instant)) * 1000);
/** @param {number} number */
const twoDigits = (number) => String(number).padStart(2, "0");
/** @param {Instant} instant */
export const dayNumber = (instant) => Math.floor((instant + offset(instant)) / DAY);

/** @param {Instant} instant */
export function clock(instant) {
  const moment = local(instant);
  return `${twoDigits(moment.getUTCHours())}:${twoDigits(moment.getUTCMinutes())}`;
}

/** @param {Instant} instant */
export const isoDate = (instant) => local(instant).toISOString().slice(0, 10);
/** @param {Instant} instant */
export const dayName = (instant) => dayNames.format(local(instant)).replace(",", "");
/** @param {Instant} instant */
export const weekday = (instant) => WEEKDAYS[local(instant).getUTCDay()];
/** @param {Instant} a @param {Instant} b */
export const sameDay = (a, b) => dayNumber(a) === dayNumber(b);

/**
 * With its day, unless that is today. Within three days the weekday says enough.
 * @param {Instant} at
 * @param {Instant} now
 */
export function when(at, now) {
  const days = Math.abs(dayNumber(at) - dayNumber(now));
  return days ? `${days <= 3 ? weekday(at) : dayName(at)} ${clock(at)}` : clock(at);
}

/** @param {Instant} start @param {Instant} end @param {Instant} now */
export const between = (start, end, now) => `${when(start, now)}–${clock(end)}`;

/**
 * Names the facility's zone, if the browser's own clock shows another time.
 * @param {Instant} instant
 */
export function zoneNote(instant) {
  const same = offset(instant) === -new Date(instant * 1000).getTimezoneOffset() * MINUTE;
  const place = zone.startsWith("Etc/") ? zone : zone.split("/").at(-1).replaceAll("_", " ");
  return same ? null : `${place} time`;
}

/** @param {Instant} instant */
export const toTimestamp = (instant) => new Date(Math.floor(instant) * 1000).toISOString();
/** @param {string} timestamp */
export const toInstant = (timestamp) => Date.parse(timestamp) / 1000;

/**
 * Of a time that a clock change repeats, the first from `near` on. Null if it is skipped.
 * @param {string} date
 * @param {number} hours
 * @param {number} minutes
 * @param {Instant} near
 */
export function fromLocal(date, hours, minutes, near) {
  const asUtc = toInstant(`${date}T${twoDigits(hours)}:${twoDigits(minutes)}:00Z`);
  const candidates = [-DAY, DAY].map((shift) => asUtc - offset(asUtc + shift));
  const real = candidates.filter((instant) => instant + offset(instant) === asUtc);
  return real.find((instant) => instant + MINUTE > near) ?? real.at(-1) ?? null;
}

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.round(Math.abs(seconds) / MINUTE);
  if (minutes < 100) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${twoDigits(minutes % 60)}` : ""}`;
}
