// The Reports page: choosing the days, and showing the report that the service makes of them.

import { button } from "../common/button.js";
import { byId, h, render } from "../common/dom.js";
import { facilityPath, request } from "../common/http.js";
import { chosenFacility, openSession, signedInAs } from "../common/session.js";
import { usualPeriods } from "./periods.js";

const TABLES = [
  "cases",
  "steps",
  "days",
  "procedures",
  "resources",
  "tracers",
  "lengths",
  "summary",
];

/** @type {ReportsPage} */
const page = { facilities: [], asked: 0 };

/** @param {ReportElement | string} node @returns {Child} */
function described(node) {
  return typeof node === "string" ? node : h(node[0], node[1], node[2].map(described));
}

/** @param {string} rest */
const boardPath = (rest) => `board/${encodeURIComponent(page.facility)}/${rest}`;

/** With whatever else the address holds, such as `on_time`. @param {Record<string, string>} more */
function query(more) {
  return new URLSearchParams({
    ...Object.fromEntries(new URLSearchParams(location.search)),
    ...more,
  });
}

function draw() {
  const { facility, period, problem, report, busy } = page;
  render(
    byId("reports"),
    h(
      "header.top",
      null,
      h("h1", null, h("img", { src: "static/icon.svg", alt: "Slotwise" }), "Reports"),
      page.facilities.length > 1 && facilityChoice(),
      h("span.gap"),
      report && downloads(),
      signedInAs(page.session),
      h(
        "a.back",
        { href: `./?${new URLSearchParams(facility ? { facility } : {})}` },
        "Floor board",
      ),
    ),
    period && choices(period),
    h(
      "main",
      { "aria-busy": String(Boolean(busy)) },
      problem && h("p.problem", { role: "alert" }, problem),
      report || (busy && h("p.muted", null, "Making the report…")),
    ),
  );
}

function facilityChoice() {
  /** @param {PageEvent} event */
  const onchange = (event) => {
    location.search = String(query({ facility: event.target.value }));
  };
  const option = (/** @type {string} */ id) =>
    h("option", { value: id, selected: id === page.facility }, id);
  return h("select", { "aria-label": "Facility", onchange }, page.facilities.map(option));
}

function downloads() {
  /** @param {string} label @param {string} route @param {Record<string, string>} [more] */
  const link = (label, route, more) => {
    const href = facilityPath(page.facility, `${route}?${query(more)}`);
    return h("a", { href, download: route === "report" ? "report.json" : true }, label);
  };
  /** @param {PageEvent} event */
  const close = (event) => event.currentTarget.closest("details").removeAttribute("open");
  return h(
    "details.menu",
    { key: page.asked },
    h("summary", null, "Save or print"),
    h(
      "div.card",
      { onclick: close },
      link("This page, to forward (HTML)", "report.html"),
      button("Print, or save as PDF", () => print()),
      TABLES.map((table) =>
        link(`${table[0].toUpperCase()}${table.slice(1)} (CSV)`, "report.csv", { table }),
      ),
      link("All the figures (JSON)", "report"),
    ),
  );
}

/** @param {Period} period */
function choices({ from, to }) {
  /** @param {PageEvent} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const fields = event.target.elements;
    choose({ from: fields.from.value, to: fields.to.value });
  };
  /** @param {string} name @param {string} label @param {string} value */
  const date = (name, label, value) =>
    h(
      "label",
      null,
      label,
      h("input", { key: page.asked, name, type: "date", required: true, value }),
    );
  /** @param {[string, Period]} usual */
  const shortcut = ([name, usual]) =>
    button(name, () => choose(usual), {
      "aria-pressed": String(usual.from === from && usual.to === to),
    });
  return h(
    "div.choices",
    null,
    h("div.buttons", null, usualPeriods(page.today).map(shortcut)),
    h(
      "form",
      { onsubmit },
      date("from", "From", from),
      date("to", "To", to),
      h("button.primary", null, "Show"),
    ),
  );
}

/** @param {Period} period */
function choose(period) {
  history.pushState(null, "", `?${query(period)}`);
  show();
}

/** The report that the address names. An answer to an earlier question is dropped. */
async function show() {
  const [named, asked] = [new URLSearchParams(location.search), ++page.asked];
  const from = named.get("from") ?? page.today;
  page.period = { from, to: named.get("to") ?? from };
  history.replaceState(null, "", `?${query({ facility: page.facility, ...page.period })}`);
  Object.assign(page, { busy: true, problem: null });
  draw();
  const answer = await request(boardPath(`report${location.search}`)).then(
    (elements) => ({ report: described(elements), problem: "", status: 200 }),
    ({ message, status }) => ({ report: false, problem: `No report: ${message}.`, status }),
  );
  if (asked !== page.asked) return;
  if (answer.status === 401) return start();
  Object.assign(page, { report: answer.report, problem: answer.problem, busy: false });
  document.title = `${page.facility}, ${[...new Set([from, page.period.to])].join(" to ")}`;
  draw();
}

/** @param {string} problem */
function fail(problem) {
  page.problem = problem;
  draw();
}

async function start() {
  const session = await openSession(() => fail("Slotwise does not answer."));
  Object.assign(page, { session, facilities: session.facilities });
  page.facility = chosenFacility(page.facilities);
  if (page.facility === null) return fail("The address names no facility that is served here.");
  // The record can be read even while the floor cannot.
  const here = { today: new Date().toLocaleDateString("sv") };
  page.today = (await request(boardPath("today")).catch(() => here)).today;
  await show();
}

window.addEventListener("popstate", show);
start();
