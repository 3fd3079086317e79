// The floor as the page reads it, from the service's pieces.

import { indexBy, sum } from "../common/lists.js";
import { useZone } from "../common/time.js";
import { forecastsOf } from "./forecasts.js";

/** @param {string} facility @param {string} route @param {Record<string, string>} query */
export const boardPath = (facility, route, query) =>
  `board/${encodeURIComponent(facility)}/${route}?${new URLSearchParams(query)}`;

/** @param {Pieces<FloorPieces>} pieces @returns {Floor} */
export function floorFrom(pieces) {
  const facility = pieces.get("facility");
  if (!facility) return null;
  useZone(facility.timezone);
  /** @type {(prefix: string) => unknown[]} */
  const all = (prefix) => [...pieces].filter(([name]) => name.startsWith(prefix)).map(([, v]) => v);
  const cases = /** @type {Case[]} */ (all("case:"));
  const changes = /** @type {VersionChanges[]} */ (all("change:"));
  return {
    tracers: facility.tracers,
    caseLink: facility.case_link,
    resources: indexBy(facility.resources, "id"),
    procedures: indexBy(facility.procedures, "id"),
    hours: indexBy(pieces.get("hours"), "resource"),
    blocks: pieces.get("blocks"),
    cases: indexBy(cases, "id"),
    confidential: indexBy(/** @type {Confidential[]} */ (all("confidential:")), "case"),
    plan: pieces.get("plan") ?? null,
    forecasts: forecastsOf(pieces.get("forecasts") ?? {}),
    alerts: pieces.get("alerts") ?? [],
    unscheduled: indexBy(pieces.get("unscheduled") ?? [], "case"),
    calls: /** @type {Call[]} */ (all("call:")).sort((a, b) => a.act_by - b.act_by),
    outages: pieces.get("outages"),
    batches: pieces.get("batches"),
    sar: pieces.get("sar"),
    changes: changes.sort((a, b) => b.version - a.version),
  };
}

/** @param {Span} outage @param {Instant} at */
export const inForce = (outage, at) => outage.start <= at && at < (outage.end ?? Infinity);

/** @param {Floor} floor @param {string} resource */
export const outagesOf = (floor, resource) =>
  floor.outages.filter((outage) => outage.resource === resource);

/** @param {Floor} floor @param {string} resource @param {Instant} at */
export function unitsDown(floor, resource, at) {
  const outages = outagesOf(floor, resource).filter((outage) => inForce(outage, at));
  return sum(outages.map((outage) => outage.units ?? floor.resources.get(resource).capacity));
}

/** @param {Floor} floor @param {string} resource @param {Instant} at */
export function isOpen(floor, resource, at) {
  const hours = floor.hours.get(resource);
  return !hours || hours.open.some(([opens, closes]) => opens <= at && at < closes);
}

/**
 * A case's steps and holds on one resource. A hold has `begun` once its first step has.
 * @param {Case} theCase
 * @param {string} resource
 */
export function usesOf({ steps, holds }, resource) {
  const started = steps.filter((row) => row.status !== "planned");
  return [
    ...steps
      .filter((row) => row.resources.includes(resource))
      .map((row) => ({ start: row.start, end: row.end, begun: started.includes(row) })),
    ...holds
      .filter((hold) => hold.resource === resource)
      .map(({ start, end }) => ({ start, end, begun: started.some((row) => row.start === start) })),
  ];
}

/** @param {Floor} floor @param {string} resource */
export const runningOn = (floor, resource) =>
  [...floor.cases.values()].flatMap((theCase) =>
    theCase.steps
      .filter((row) => row.status === "running" && row.resources.includes(resource))
      .map((row) => ({ theCase, row })),
  );

/**
 * A hold begins with a step, and until that has started it is only planned.
 * @param {Case} theCase
 * @param {Span} hold
 * @param {Instant} now
 */
export function isHeldNow(theCase, { start, end }, now) {
  const begun = theCase.steps.some((row) => row.status !== "planned" && row.start === start);
  const goesOn =
    end > now || theCase.steps.some((row) => row.status === "planned" && row.start === end);
  return begun && goesOn;
}
