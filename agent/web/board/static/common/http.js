// Asking the service. Paths are relative, so that a proxy may put it under a prefix.

const PATIENCE_MS = 60_000;

/** The window's event for a request that was refused for want of a sign-in. */
export const SIGNED_OUT = "slotwise:signed-out";

/** `status` is 0 if no answer came. */
class Refusal extends Error {
  constructor(status, body) {
    super(body.detail);
    this.status = status;
    this.body = body;
  }
}

export const facilityPath = (id, rest) => `v1/facilities/${encodeURIComponent(id)}/${rest}`;

export async function ask(path, options = {}) {
  let response;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  } catch {
    throw new Refusal(0, { detail: "Slotwise did not answer" });
  }
  const body = await response.json().catch(() => null);
  if (response.ok) return body;
  if (response.status === 401) window.dispatchEvent(new Event(SIGNED_OUT));
  throw new Refusal(response.status, { detail: `the answer was HTTP ${response.status}`, ...body });
}

export function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return ask(path, { method: "POST", headers, body: JSON.stringify(body) });
}
