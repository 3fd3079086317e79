// The waiting room's screen: ticket codes and expected times.

import { byId, h, render } from "./common/dom.js";
import { chosenFacility, openSession } from "./common/session.js";
import { follow } from "./common/stream.js";
import { clock, sameDay, useZone, weekday } from "./common/time.js";

const TICKETS_A_PAGE = 12;
const PAGE_MS = 10_000;
const STALE = "These times are not up to date. Please ask at the desk.";
const SMALL_PRINT =
  "Times are estimates, and urgent patients may go first. " +
  "Please stay near: we may call you earlier to get you ready.";

/** @type {Pieces<WaitingRoomPieces>} */
let pieces = new Map();
let lost = false;
let turns = 0;

function draw() {
  const { now, stale } = pieces.get("pulse") ?? {};
  const tickets = pieces.get("tickets");
  const pages = Math.max(1, Math.ceil((tickets?.length ?? 0) / TICKETS_A_PAGE));
  const page = turns % pages;
  const shown = tickets?.slice(page * TICKETS_A_PAGE, (page + 1) * TICKETS_A_PAGE) ?? [];
  if (tickets) useZone(pieces.get("timezone"));
  render(
    byId("room"),
    h(
      "header",
      null,
      h("h1", null, "Expected times"),
      tickets && now > 0 && !lost && h("time", null, clock(now)),
    ),
    (lost || stale) && h("p.banner", { role: "alert" }, "⚠ ", STALE),
    h(
      "ol",
      {
        class: [
          (lost || stale) && "stale",
          pages === 1 && shown.length <= TICKETS_A_PAGE / 2 && "few",
        ],
      },
      shown.map((each) => h("li", { key: each.code }, h("b", null, each.code), time(each, now))),
    ),
    tickets?.length === 0 && h("p.nobody", null, "Nobody is waiting."),
    h(
      "footer",
      null,
      h("span", null, SMALL_PRINT),
      pages > 1 && h("span", null, `Page ${page + 1} of ${pages}`),
    ),
  );
}

/** @param {Ticket} ticket @param {Instant} now */
function time({ expected, latest }, now) {
  if (expected === null) return h("span.ask", null, "Please ask at the desk");
  const day = sameDay(expected, now) ? "" : `${weekday(expected)} `;
  if (!latest) return h("span.expected", null, h("small", null, `${day}about `), clock(expected));
  const to = sameDay(latest, expected) ? " to " : ` to ${weekday(latest)} `;
  const range = [clock(expected), h("small", null, to), clock(latest)];
  return h("span.expected.range", null, h("small", null, day || "exam "), range);
}

function lose() {
  lost = true;
  draw();
}

async function start() {
  const facility = chosenFacility((await openSession(lose, { forDisplays: true })).facilities);
  if (facility === null) {
    return render(
      byId("room"),
      h("p.banner", null, "The address names no facility that is served here."),
    );
  }
  const stop = follow(
    `board/${encodeURIComponent(facility)}/waiting-room`,
    (/** @type {Pieces<WaitingRoomPieces>} */ latest) => {
      [pieces, lost] = [latest, false];
      draw();
    },
    (status) => {
      lose();
      if (status !== 401) return;
      stop();
      start();
    },
  );
}

setInterval(() => {
  turns += 1;
  draw();
}, PAGE_MS);
start();
