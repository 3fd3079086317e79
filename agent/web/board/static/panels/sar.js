// How far the patient on each MRI scanner is from the SAR limit.

import { caseLink } from "../board/selection.js";
import { h } from "../common/dom.js";
import { clamp } from "../common/lists.js";
import { panel } from "./panel.js";

const NEAR = 0.1;

/** @param {Floor} floor */
export function sarPanel(floor) {
  if (!floor.sar.length) return null;
  const note = h("span.muted", null, "six-minute mean");
  return panel(
    "sar",
    "SAR headroom",
    note,
    floor.sar.map((scanner) => gauge(floor, scanner)),
  );
}

/** @param {Floor} floor @param {SarGauge} scanner */
function gauge(floor, { resource, cases, measured, region, limit, w_per_kg, headroom }) {
  const level = headroom < 0 ? "over" : headroom <= NEAR ? "near" : "";
  const used = measured ? `${w_per_kg.toFixed(1)} of` : "Limit";
  const left = `${Math.round(headroom * 100)}% left`;
  const verdict = { over: "⚠ Over the limit", near: `⚠ ${left}`, "": left }[level];
  return h(
    "div.gauge",
    { key: resource, class: level },
    h(
      "p",
      null,
      h("b", null, resource),
      cases.map((id) => caseLink(floor, id)),
      h(
        "span.verdict",
        null,
        measured ? verdict : cases.length ? "No recent reading" : "No patient",
      ),
    ),
    h("div.track", null, h("div", { style: { width: `${clamp(1 - headroom, 0, 1) * 100}%` } })),
    h("p.muted", null, `${used} ${limit} W/kg, ${region.replace("_", " ")}`),
  );
}
