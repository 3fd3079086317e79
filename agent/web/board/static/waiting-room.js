// The waiting room's screen: ticket codes and expected times.

import { byId, h, render } from "./common/dom.js";
import { chosenFacility, openSession } from "./common/session.js";
import { follow } from "./common/stream.js";
import { clock, sameDay, useZone, weekday } from "./common/time.js";

const TICKETS_A_PAGE = 12;
const PAGE_MS = 10_000;
const STALE = "These times are not up to date. Please ask at the desk.";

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
      shown.map((each) => ticket(each, now)),
    ),
    tickets?.length === 0 && h("p.nobody", null, "Nobody is waiting."),
    h(
      "footer",
      null,
      h("span", null, "Times are estimates, and urgent patients may go first. We will call you."),
      pages > 1 && h("span", null, `Page ${page + 1} of ${pages}`),
    ),
  );
}

/** @param {Ticket} ticket @param {Instant} now */
function ticket({ code, expected }, now) {
  const about = () => (sameDay(expected, now) ? "about " : `${weekday(expected)} about `);
  const time =
    expected === null
      ? h("span.ask", null, "Please ask at the desk")
      : h("span.expected", null, h("small", null, about()), clock(expected));
  return h("li", { key: code }, h("b", null, code), time);
}

function lose() {
  lost = true;
  draw();
}

async function start() {
  const facility = chosenFacility((await openSession(lose)).facilities);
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
