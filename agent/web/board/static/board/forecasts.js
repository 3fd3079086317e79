// What a plan foresees: the range that a patient is shown, and the chances that matter.

import { indexBy } from "../common/lists.js";
import { clock, toInstant, when } from "../common/time.js";

/** A lower chance is not shown at all, and only one from HIGH on marks the timeline. */
const NOTABLE = 0.1;
const HIGH = 0.25;

/** @param {PlanForecasts} plan @returns {Forecasts} */
export function forecastsOf(plan) {
  return {
    ranges: indexBy(plan.shown_ranges ?? [], "case"),
    windows: indexBy(plan.window_risks ?? [], "case"),
    overtime: indexBy(plan.overtime_risks ?? [], "resource"),
    idling: plan.idling ?? [],
  };
}

/** @param {Instant} from @param {Instant} to @param {Instant} now */
export const rangeText = (from, to, now) => `${when(from, now)} to ${clock(to)}`;

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row @param {Instant} now */
export function startText(floor, theCase, row, now) {
  const shown = floor.forecasts.ranges.get(theCase.id);
  if (shown?.step === row.step) {
    const range = rangeText(toInstant(shown.earliest), toInstant(shown.latest), now);
    return `The patient is shown ${range}`;
  }
  return row.likely ? `Likely to start ${rangeText(...row.likely, now)}` : null;
}

/**
 * In steps of 5%, since it is counted in few futures. Null if it is too low to matter.
 * @param {{ chance: number } | undefined} risk
 */
function worded(risk) {
  if (!(risk?.chance >= NOTABLE)) return null;
  return { percent: `${5 * Math.round(risk.chance * 20)}%`, high: risk.chance >= HIGH };
}

/** @param {Floor} floor @param {string} id */
export const windowRisk = (floor, id) => worded(floor.forecasts.windows.get(id));
/** @param {Floor} floor @param {string} id */
export const overtimeRisk = (floor, id) => worded(floor.forecasts.overtime.get(id));

/** @param {Floor} floor @param {Case} theCase @param {StepRow} row */
export function whyIdle(floor, { id }, { step }) {
  const idling = floor.forecasts.idling.find((each) => each.case === id && each.step === step);
  return idling ? `${idling.why}.` : null;
}
