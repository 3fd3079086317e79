// All that the board knows. Changing it draws the page again.

export const app = {
  /** `{role, sign_in, facilities}`, once the service has said. */
  session: null,
  facility: null,
  /** The live floor; see floor.js. */
  floor: null,
  /** The service's last word on the time and on its own health, and when that came. */
  pulse: null,
  heardAt: 0,
  lost: false,
  /** `{case}` or `{resource}`. */
  selected: null,
  /** While a what-if is open: see actions/what-if.js. */
  whatIf: null,
  search: "",
  wall: new URLSearchParams(location.search).has("wall"),
};

const MOST_SECONDS_ON_THE_WAY = 10;

let latest = 0;
let draw;
let drawing = false;

export function drawWith(drawPage) {
  draw = drawPage;
  update();
}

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
  const { pulse, heardAt } = app;
  if (!pulse.ticking) return pulse.now;
  const told = Math.floor(pulse.now + (performance.now() - heardAt) / 1000);
  // A frame that was slow on its way must not put an undo before the action that it takes back.
  if (told > latest || told < latest - MOST_SECONDS_ON_THE_WAY) latest = told;
  return latest;
}

export const mayAct = () => app.session?.role === "operator" && !app.wall;
