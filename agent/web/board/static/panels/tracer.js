// Each tracer's activity from now on: it decays, falls with each planned dose, and rises with
// each delivery.

import { recallBatch } from "../actions/tracer.js";
import { mayAct } from "../board/app.js";
import { specOf } from "../board/cases.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { greatest, sum } from "../common/lists.js";
import { clock, HOUR, when } from "../common/time.js";
import { count, mbq } from "../common/words.js";
import { panel } from "./panel.js";

const POINTS = 60;
const SIZE = 100;

/** @param {Floor} floor @param {Instant} now */
export function tracerPanel(floor, now) {
  if (!floor.tracers.length) return null;
  const planned = [...floor.cases.values()].flatMap((theCase) => dosesOf(floor, theCase));
  const end = greatest([now + HOUR, ...planned.map((dose) => dose.start)]) + HOUR / 2;
  const key = h("span.muted", null, "left over time · ▼ planned dose");
  const usable = floor.batches.filter(
    (batch) => batch.status !== "recalled" && (batch.expires_at ?? Infinity) >= now,
  );
  const recall = () => recallBatch(usable.map((batch) => batch.id));
  return panel(
    "tracer",
    "Tracer",
    [key, mayAct() && usable.length > 0 && button("Recall…", recall)],
    floor.tracers.map((tracer) => supply(usable, tracer, planned, { now, end })),
  );
}

/**
 * A dose that only a what-if plans has no figure of its own, and is drawn as the usual one.
 * @param {Floor} floor
 * @param {Case} theCase
 */
function dosesOf(floor, theCase) {
  return theCase.steps
    .filter((row) => row.status === "planned" && row.batch)
    .map((row) => ({
      ...row,
      case: theCase.id,
      mbq: row.mbq ?? specOf(floor, theCase, row.step)?.usual_mbq ?? 0,
    }));
}

/**
 * @param {Batch[]} usable
 * @param {Tracer} tracer
 * @param {Dose[]} planned
 * @param {{ now: Instant, end: Instant }} range
 */
function supply(usable, tracer, planned, { now, end }) {
  const batches = usable.filter((batch) => batch.tracer === tracer.id);
  const coming = batches
    .filter((batch) => batch.status === "expected")
    .sort((a, b) => a.arrives_at - b.arrives_at);
  const here = batches.filter((batch) => batch.status === "delivered");
  const doses = planned.filter((dose) => batches.some((batch) => batch.id === dose.batch));
  /** @param {Batch} batch */
  const due = (batch) =>
    batch.arrives_at < now ? "⚠ overdue" : `due ${when(batch.arrives_at, now)}`;
  const facts = [
    `${count(doses.length, "dose")} planned`,
    coming.length && `${coming[0].id} ${due(coming[0])}`,
  ];
  return h(
    "figure",
    { key: tracer.id },
    h(
      "figcaption",
      null,
      h("b", null, tracer.id),
      h("span", null, `${mbq(activity(tracer, here, [], now))} now`),
      h("span.muted", null, facts.filter(Boolean).join(" · ")),
    ),
    batches.length > 0 && chart(tracer, batches, doses, { now, end }),
  );
}

/**
 * In MBq at that time, after the doses drawn by then.
 * @param {Tracer} tracer
 * @param {Batch[]} batches
 * @param {Dose[]} doses
 * @param {Instant} at
 */
function activity(tracer, batches, doses, at) {
  /** @param {number} amount @param {Instant} since */
  const decayed = (amount, since) => amount * 2 ** ((since - at) / tracer.half_life);
  /** @param {Batch} batch */
  const there = (batch) =>
    (batch.status === "delivered" || batch.arrives_at <= at) && at <= (batch.expires_at ?? at);
  /** @param {Batch} batch */
  const left = (batch) => {
    const drawn = doses.filter((dose) => dose.batch === batch.id && dose.start < at);
    return (
      decayed(batch.left, batch.calibrated_at) -
      sum(drawn.map((dose) => decayed(dose.mbq, dose.start)))
    );
  };
  return sum(batches.filter(there).map((batch) => Math.max(0, left(batch))));
}

/**
 * @param {Tracer} tracer
 * @param {Batch[]} batches
 * @param {Dose[]} doses
 * @param {{ now: Instant, end: Instant }} range
 */
function chart(tracer, batches, doses, { now, end }) {
  const jumps = [
    ...doses.map((dose) => dose.start),
    ...batches.flatMap((b) => [b.arrives_at, b.expires_at]),
  ];
  const times = [
    ...Array.from({ length: POINTS + 1 }, (_, n) => now + ((end - now) * n) / POINTS),
    ...jumps
      .filter((at) => at >= now && at < end)
      .flatMap((at) => [Math.max(now, at - 1), at, at + 1]),
  ].sort((a, b) => a - b);
  const levels = times.map((at) => activity(tracer, batches, doses, at));
  const peak = greatest([1, ...levels]);
  /** @param {Instant} at */
  const x = (at) => ((Math.max(at, now) - now) / (end - now)) * SIZE;
  /** @param {number} level */
  const y = (level) => SIZE - Math.min(1, level / peak) * SIZE;
  const line = times.map((at, n) => `${x(at).toFixed(2)} ${y(levels[n]).toFixed(2)}`).join("L");
  /** @param {Dose} dose */
  const marker = (dose) => {
    const style = {
      left: `${x(dose.start)}%`,
      top: `${y(activity(tracer, batches, doses, dose.start))}%`,
    };
    return h(
      "span.dose",
      { style, title: `${dose.case}: ${mbq(dose.mbq)} at ${clock(dose.start)}` },
      "▼",
    );
  };
  const summary = `At most ${mbq(peak)}, and ${mbq(levels.at(-1))} left at ${when(end, now)}`;
  return h(
    "div.chart",
    { role: "img", "aria-label": summary },
    h("div.scale", null, h("span", null, Math.round(peak)), h("span", null, "0")),
    h(
      "div.plot",
      null,
      h(
        "svg",
        { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": "true" },
        h("path.area", { d: `M0 ${SIZE}L${line}V${SIZE}Z` }),
        h("path.line", { d: `M${line}` }),
      ),
      doses.map(marker),
    ),
    h(
      "div.times",
      null,
      [now, (now + end) / 2, end].map((at) => h("span", null, clock(at))),
    ),
  );
}
