// Signing in, where the service asks for it, and finding out what it serves.

import { h, render } from "./dom.js";
import { post, request, SIGNED_OUT } from "./http.js";

const RETRY_MS = 2000;
/** The service's own codes. Any other 401 is from a proxy in front. */
const NEEDS_TOKEN = ["unauthorized", "no_role"];

/** @type {Session | null} */
let opened = null;
let hasUnsaved = false;
window.addEventListener(SIGNED_OUT, (event) => {
  hasUnsaved ||= /** @type {CustomEvent} */ (event).detail.unsaved;
});

/**
 * Resolves to the session with its `facilities`, however long that takes.
 * @param {() => void} onUnreachable
 */
export async function openSession(onUnreachable, { forDisplays = false } = {}) {
  for (;;) {
    try {
      /** @type {Session} */
      const session = await request("v1/session");
      if (session.role === "display" && !forDisplays) await turnAwayDisplay(session);
      else {
        const facilities = session.facilities ?? (await listFacilities());
        [opened, hasUnsaved] = [session, false];
        return { ...session, facilities };
      }
    } catch (error) {
      if (error.status !== 401) {
        onUnreachable();
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      } else if (NEEDS_TOKEN.includes(error.body.error) && !opened?.by_proxy) {
        const note = "Your hospital's sign-in gives you no role in Slotwise.";
        await signIn(error.body.error === "no_role" && h("p", null, note));
      } else await signInAtProxy();
    }
  }
}

async function listFacilities() {
  /** @type {FacilityList} */
  const { facilities } = await request("v1/facilities");
  return facilities.map((facility) => facility.id);
}

/** @param {Session | null} session */
export function signedInAs(session) {
  if (!session?.sign_in) return null;
  const title = `Signed in as ${session.name ? `${session.name}, ` : ""}${session.role}`;
  return h("span.signed-in", { title }, session.name ?? session.role);
}

export async function signOut() {
  await request("v1/session", { method: "DELETE" });
  location.reload();
}

/**
 * The facility that the address names, or else the first. Null if it names one not served.
 * @param {string[]} facilities
 */
export function chosenFacility(facilities) {
  const named = new URLSearchParams(location.search).get("facility") ?? facilities[0];
  return facilities.includes(named) ? named : null;
}

/** Hides the page, and gives the element to show in its place. */
function coverPage() {
  const page = document.body.appendChild(document.createElement("div"));
  page.className = "sign-in";
  /** @type {HTMLDialogElement} */ (document.querySelector("dialog[open]"))?.close();
  document.body.classList.add("signed-out");
  return page;
}

/** @param {string} title @param {...Child} content @returns {Promise<never>} */
function deadEnd(title, ...content) {
  const icon = h("img", { src: "static/icon.svg", alt: "" });
  render(coverPage(), h("div.card", null, icon, h("h1", null, title), content));
  return new Promise(() => {});
}

/** @param {Session} session */
function turnAwayDisplay(session) {
  const link = h("a", { href: `waiting-room${location.search}` }, "the waiting room");
  const note = h("p", null, "This browser is signed in as a display, which sees only ", link, ".");
  return session.by_proxy ? deadEnd("Waiting room only", note) : signIn(note);
}

/**
 * Only loading the page again can pass through the proxy's sign-in. A screen on a wall must do that
 * unasked, but not in a loop, and not over the news that something was not saved.
 */
function signInAtProxy() {
  if (opened && !hasUnsaved) location.reload();
  return deadEnd(
    "Your sign-in has ended",
    hasUnsaved && h("p.problem", { role: "alert" }, "What you last did was not saved."),
    h("button.primary", { onclick: () => location.reload() }, "Sign in again"),
  );
}

/** @param {Child} note */
function signIn(note) {
  const page = coverPage();
  return new Promise((resolve) => {
    /** @param {PageEvent} event */
    async function submit(event) {
      event.preventDefault();
      try {
        await post("v1/session", { token: event.target.elements.token.value.trim() });
      } catch (error) {
        const wrong = error.status === 401;
        return render(page, form(submit, note, wrong ? "That token is not valid." : error.message));
      }
      page.remove();
      document.body.classList.remove("signed-out");
      resolve();
    }
    render(page, form(submit, note));
    page.querySelector("input").focus();
  });
}

/** @param {(event: PageEvent) => unknown} onsubmit @param {Child} note @param {string} [problem] */
function form(onsubmit, note, problem) {
  const token = {
    name: "token",
    type: "password",
    required: true,
    autocomplete: "current-password",
  };
  return h(
    "form.card",
    { onsubmit },
    h("img", { src: "static/icon.svg", alt: "" }),
    h("h1", null, "Sign in to Slotwise"),
    note,
    h("label.field", null, h("span", null, "Access token"), h("input", token)),
    problem && h("p.problem", { role: "alert" }, problem),
    h("button.primary", null, "Sign in"),
    h("p.muted", null, "Whoever runs Slotwise in your hospital has the token."),
  );
}
