// The top of the page: which facility, what time, and what can be done.

import { addCase } from "../actions/add-case.js";
import { resourceDown } from "../actions/resources.js";
import { showError } from "../actions/toast.js";
import { tracerDelivered } from "../actions/tracer.js";
import { upload } from "../actions/upload.js";
import { beginWhatIf } from "../actions/what-if.js";
import { button } from "../common/button.js";
import { h } from "../common/dom.js";
import { facilityPath } from "../common/http.js";
import { signedInAs, signOut } from "../common/session.js";
import { clock, dayName, zoneNote } from "../common/time.js";
import { attentionBadge } from "../panels/attention.js";
import { callsBadge } from "../panels/calls.js";
import { app, mayAct, now } from "./app.js";
import { showKeys } from "./keys.js";
import { searchBox } from "./search.js";
import { liveBadge } from "./staleness.js";

const MAX_TABS = 5;

/** @param {(facility: string) => void} open */
export function header(open) {
  const begun = app.floor && now() > 0;
  return h(
    "header.top",
    null,
    h(
      "h1",
      null,
      h("img", { src: "static/icon.svg", alt: "Slotwise" }),
      h("span", { "aria-hidden": "true" }, "Slotwise"),
    ),
    app.session && facilities(app.wall ? [app.facility] : app.session.facilities, open),
    h("span.gap"),
    begun && callsBadge(app.floor),
    begun && attentionBadge(app.floor),
    begun && !app.wall && searchBox(app.floor, now()),
    app.floor && !app.wall && menu(),
    !app.wall && signedInAs(app.session),
    liveBadge(),
    begun && time(now()),
  );
}

/** @param {Instant} at */
function time(at) {
  const title = app.heartbeat.ticking ? null : "The time of the latest event";
  return h(
    "time",
    { title },
    h("span", null, dayName(at), h("small", null, zoneNote(at))),
    h("b", null, clock(at)),
  );
}

/** @param {string[]} ids @param {(facility: string) => void} open */
function facilities(ids, open) {
  if (ids.length > MAX_TABS) {
    const options = ids.map((id) => h("option", { value: id, selected: id === app.facility }, id));
    return h(
      "select",
      { "aria-label": "Facility", onchange: (event) => open(event.target.value) },
      options,
    );
  }
  /** @param {string} id */
  const tab = (id) =>
    h("button", { "aria-current": id === app.facility && "page", onclick: () => open(id) }, id);
  return h("nav", { "aria-label": "Facility" }, ids.map(tab));
}

function menu() {
  const query = new URLSearchParams({ facility: app.facility });
  /** @param {PageEvent} event */
  const close = (event) => event.currentTarget.closest("details").removeAttribute("open");
  /** @param {PageEvent} event */
  const onkeydown = (event) => {
    if (event.key === "Escape") close(event);
  };
  return h(
    "details.menu",
    { onkeydown },
    h("summary", null, "More"),
    h(
      "div.card",
      { onclick: close },
      h("a", { href: `reports?${query}`, target: "_blank" }, "Reports"),
      h("a", { href: `waiting-room?${query}`, target: "_blank" }, "Waiting-room screen"),
      h("a", { href: `?${query}&wall`, target: "_blank" }, "Wall screen"),
      app.floor.plan &&
        h(
          "a",
          { href: facilityPath(app.facility, "plan.csv"), download: true },
          "Download the plan (CSV)",
        ),
      h("button", { onclick: showKeys }, "Keyboard shortcuts"),
      app.session.sign_in &&
        !app.session.by_proxy &&
        button("Sign out", () =>
          signOut().catch(({ message }) => showError(`Not signed out: ${message}.`)),
        ),
    ),
  );
}

export function toolbar() {
  if (!mayAct()) return !app.wall && h("p.muted", null, "View only");
  return h(
    "div.toolbar",
    { role: "group", "aria-label": "Actions" },
    now() > 0 && [
      button("Add a case", addCase, { class: "primary" }),
      button("Scanner down", resourceDown),
      app.floor.tracers.length > 0 && button("Tracer delivered", tracerDelivered),
      button("What if…", beginWhatIf, { disabled: app.whatIf !== null }),
    ],
    button("Upload bookings", upload, { disabled: app.whatIf !== null }),
  );
}
