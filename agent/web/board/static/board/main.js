// The floor board: connects to the service, and draws the page whenever anything changes.

import { dismissSuccesses } from "../actions/toast.js";
import { watchSent } from "../actions/unchanged.js";
import { refreshWhatIf } from "../actions/what-if.js";
import { byId, h, render } from "../common/dom.js";
import { keepingFocus } from "../common/focus.js";
import { SIGNED_OUT } from "../common/http.js";
import { chosenFacility, openSession } from "../common/session.js";
import { follow } from "../common/stream.js";
import { attentionPanel } from "../panels/attention.js";
import { callsPanel } from "../panels/calls.js";
import { casePanel } from "../panels/case.js";
import { changesPanel } from "../panels/changes.js";
import { nextPanels } from "../panels/next.js";
import { resourcePanel } from "../panels/resource.js";
import { sarPanel } from "../panels/sar.js";
import { tracerPanel } from "../panels/tracer.js";
import { whatIfPanel } from "../panels/what-if.js";
import { afterDrawing, timeline } from "../timeline/timeline.js";
import { autoScrollRows, resetView } from "../timeline/viewport.js";
import { app, drawWith, now, update } from "./app.js";
import { figures } from "./figures.js";
import { floorFrom } from "./floor.js";
import { header, toolbar } from "./header.js";
import { onShortcut } from "./keys.js";
import { brokenBanner, staleBanner, whyStale } from "./staleness.js";
import { whatIfFloor } from "./what-if-floor.js";

const PAUSE_MS = 500;

/** @type {(() => void) | null} */
let stopFollowing = null;

function draw() {
  try {
    keepingFocus(drawPage);
  } catch (error) {
    // Or the last drawing would stay up, and say that it is live.
    render(byId("board"), brokenBanner());
    throw error;
  }
}

function drawPage() {
  const stale = whyStale();
  const classes = [stale && "stale", app.whatIf && "supposing"];
  document.title = [stale && "⚠ Not live", app.facility, "Slotwise"].filter(Boolean).join(" · ");
  render(
    byId("board"),
    h(
      "div.page",
      { class: classes, "data-version": app.floor?.plan?.version },
      header(open),
      staleBanner(),
      app.floor && now() > 0 ? day(shownFloor(), now()) : nothingYet(),
    ),
  );
  afterDrawing();
}

function shownFloor() {
  const { floor, whatIf } = app;
  return whatIf?.plan ? whatIfFloor(floor, whatIf.plan, whatIf.events, now()) : floor;
}

/** @param {Floor} floor @param {Instant} at */
function day(floor, at) {
  const selected = casePanel(floor, at) ?? resourcePanel(floor, at);
  return [
    h("section.summary", { "aria-label": "The day" }, figures(floor, at), toolbar()),
    h(
      "main",
      null,
      timeline(floor, at),
      h("div.below", null, nextPanels(floor, at), tracerPanel(floor, at), sarPanel(floor)),
      h(
        "aside",
        null,
        h("div.focus", null, whatIfPanel(floor, at), selected),
        attentionPanel(floor, at),
        callsPanel(floor, at),
        changesPanel(floor),
      ),
    ),
  ];
}

function nothingYet() {
  /** @param {string} title @param {string} text */
  const say = (title, text) =>
    h("div.nothing-yet", null, h("h2", null, title), h("p", null, text), app.floor && toolbar());
  if (app.session && app.facility === null) {
    return say(
      "No such facility",
      "The address names a facility that is not served here. Choose one above.",
    );
  }
  if (!app.floor) return say("Loading the floor…", "");
  return say(
    "The day has not begun",
    "This service runs on the event clock, so time begins with the first event.",
  );
}

/** @param {string} facility */
function open(facility) {
  stopFollowing?.();
  if (facility !== app.facility) {
    resetView();
    dismissSuccesses();
    update({ facility, floor: null, heartbeat: null, selected: null, whatIf: null, search: "" });
  }
  if (facility === null) return;
  const address = new URL(location.href);
  address.searchParams.set("facility", facility);
  history.replaceState(null, "", address);
  stopFollowing = follow(`board/${encodeURIComponent(facility)}/floor`, onFrame, onLoss);
}

/** @param {Pieces<FloorPieces>} pieces */
function onFrame(pieces) {
  const floor = floorFrom(pieces) ?? app.floor;
  update({ floor, heartbeat: pieces.get("pulse"), receivedAt: performance.now(), lost: false });
  watchSent();
  refreshWhatIf();
}

/** @param {number} status */
function onLoss(status) {
  update({ lost: true });
  // The token, the role or the facility has gone since the page was opened.
  if ([401, 403, 404].includes(status)) startAgain();
}

function startAgain() {
  if (!stopFollowing) return;
  stopFollowing();
  stopFollowing = null;
  setTimeout(start, PAUSE_MS);
}

async function start() {
  const session = await openSession(() => update({ lost: true }));
  update({ session, lost: app.lost && app.floor !== null });
  open(chosenFacility(session.facilities));
}

document.documentElement.classList.toggle("wall", app.wall);
document.addEventListener("keydown", onShortcut);
window.addEventListener("resize", () => update());
window.addEventListener(SIGNED_OUT, startAgain);
if (app.wall) autoScrollRows();
drawWith(draw);
start();
