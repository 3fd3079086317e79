// Signing in, where the service asks for it, and finding out what it serves.

import { h, render } from "./dom.js";
import { post, request } from "./http.js";

const RETRY_MS = 2000;

/**
 * Resolves to `{role, sign_in, facilities}`, however long that takes.
 * @param {() => void} onUnreachable
 */
export async function openSession(onUnreachable) {
  for (;;) {
    try {
      /** @type {Session} */
      const session = await request("v1/session");
      /** @type {FacilityList} */
      const { facilities } = await request("v1/facilities");
      return { ...session, facilities: facilities.map((facility) => facility.id) };
    } catch (error) {
      if (error.status === 401) await signIn();
      else {
        onUnreachable();
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }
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

function signIn() {
  const page = document.body.appendChild(document.createElement("div"));
  page.className = "sign-in";
  /** @type {HTMLDialogElement} */ (document.querySelector("dialog[open]"))?.close();
  document.body.classList.add("signed-out");
  return new Promise((resolve) => {
    /** @param {PageEvent} event */
    async function submit(event) {
      event.preventDefault();
      try {
        await post("v1/session", { token: event.target.elements.token.value.trim() });
      } catch (error) {
        const wrong = error.status === 401;
        return render(page, form(submit, wrong ? "That token is not valid." : error.message));
      }
      page.remove();
      document.body.classList.remove("signed-out");
      resolve();
    }
    render(page, form(submit));
    page.querySelector("input").focus();
  });
}

/** @param {(event: PageEvent) => unknown} onsubmit @param {string} [problem] */
function form(onsubmit, problem) {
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
    h("label.field", null, h("span", null, "Access token"), h("input", token)),
    problem && h("p.problem", { role: "alert" }, problem),
    h("button.primary", null, "Sign in"),
    h("p.muted", null, "Whoever runs Slotwise in your hospital has the token."),
  );
}
