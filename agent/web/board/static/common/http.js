// Asking the service. Paths are relative, so that a proxy may put it under a prefix.

const TIMEOUT_MS = 60_000;

/** The window's event for a request that was refused for want of a sign-in. */
export const SIGNED_OUT = "slotwise:signed-out";

/** A proxy whose sign-in has run out may redirect to its own page, which no script can follow. */
export const NO_REDIRECTS = /** @type {const} */ ({ redirect: "manual" });

/** @param {Response} response */
export const statusOf = (response) => (response.type === "opaqueredirect" ? 401 : response.status);

/** `status` is 0 if no answer came. */
export class RequestError extends Error {
  /** @param {number} status @param {ErrorBody} body */
  constructor(status, body) {
    super(body.detail);
    this.status = status;
    this.body = body;
  }
}

/** @param {string} id @param {string} rest */
export const facilityPath = (id, rest) => `v1/facilities/${encodeURIComponent(id)}/${rest}`;

/** @param {string} path @param {RequestInit} [options] */
export async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(path, {
      signal: AbortSignal.timeout(TIMEOUT_MS),
      ...NO_REDIRECTS,
      ...options,
    });
  } catch {
    throw new RequestError(0, { detail: "Slotwise did not answer" });
  }
  const body = await response.json().catch(/** @returns {null} */ () => null);
  if (response.ok) return body;
  const status = statusOf(response);
  if (status === 401) {
    const unsaved = options.method === "POST" && path !== "v1/session";
    window.dispatchEvent(new CustomEvent(SIGNED_OUT, { detail: { unsaved } }));
  }
  const detail = status === 401 ? "you are signed out" : `the answer was HTTP ${status}`;
  throw new RequestError(status, { detail, ...body });
}

/** @param {string} path @param {unknown} body */
export function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}
