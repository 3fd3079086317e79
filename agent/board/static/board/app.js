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
  return Math.floor(pulse.now + (pulse.ticking ? (performance.now() - heardAt) / 1000 : 0));
}

export const mayAct = () => app.session?.role === "operator" && !app.wall;
