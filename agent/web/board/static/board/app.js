// All that the board knows. Changing it draws the page again.

/** @type {App} */
export const app = {
  session: null,
  facility: null,
  floor: null,
  heartbeat: null,
  receivedAt: 0,
  lost: false,
  selected: null,
  whatIf: null,
  search: "",
  wall: new URLSearchParams(location.search).has("wall"),
};

const MAX_LATENCY_SECONDS = 10;

let latest = 0;
/** @type {() => void} */
let draw;
let drawing = false;

/** @param {() => void} drawPage */
export function drawWith(drawPage) {
  draw = drawPage;
  update();
}

/** @param {Partial<App>} [changes] */
export function update(changes) {
  Object.assign(app, changes);
  if (drawing) return;
  drawing = true;
  queueMicrotask(() => {
    drawing = false;
    draw();
  });
}

/** The facility's now. It comes from the service: the browser's clock may be anything. */
export function now() {
  const { heartbeat, receivedAt } = app;
  if (!heartbeat.ticking) return heartbeat.now;
  const estimate = Math.floor(heartbeat.now + (performance.now() - receivedAt) / 1000);
  // A frame that was slow on its way must not put an undo before the action that it takes back.
  if (estimate > latest || estimate < latest - MAX_LATENCY_SECONDS) latest = estimate;
  return latest;
}

export const mayAct = () => app.session?.role === "operator" && !app.wall;
