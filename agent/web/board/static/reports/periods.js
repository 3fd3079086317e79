// Ranges of local dates, each written as YYYY-MM-DD.

const DAY_MS = 86_400_000;

/** @param {string} date @param {number} days */
const after = (date, days) => new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);

/**
 * By name. The longer ones end yesterday, since today is not over.
 * @param {string} today
 * @returns {[string, Period][]}
 */
export function usualPeriods(today) {
  /** @param {number} days */
  const last = (days) => ({ from: after(today, -days), to: after(today, -1) });
  return [
    ["Today", { from: today, to: today }],
    ["Yesterday", last(1)],
    ["7 days", last(7)],
    ["30 days", last(30)],
    ["Year", last(365)],
  ];
}
