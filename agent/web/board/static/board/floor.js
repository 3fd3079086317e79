// The floor as the page reads it, from the service's pieces.

import { indexBy, sum } from "../common/lists.js";
import { useZone } from "../common/time.js";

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
    resources: indexBy(facility.resources, "id"),
    procedures: indexBy(facility.procedures, "id"),
    hours: indexBy(pieces.get("hours"), "resource"),
    blocks: pieces.get("blocks"),
    cases: indexBy(cases, "id"),
    plan: pieces.get("plan") ?? null,
    alerts: pieces.get("alerts") ?? [],
    unscheduled: indexBy(pieces.get("unscheduled") ?? [], "case"),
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
