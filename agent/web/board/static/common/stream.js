// Following one of the service's views, through any number of lost connections.
// It uses fetch, since an EventSource tells nobody why it failed and gives up on an HTTP error.

import { NO_REDIRECTS, statusOf } from "./http.js";

const IDLE_TIMEOUT_MS = 10_000; // The service sends a frame every three seconds.
const RETRY_MS = [250, 500, 1000, 2000, 3000];

/** @type {string} A digest of the pages' files. It changes when the service is upgraded. */
let edition;

/**
 * `onFrame` gets the view's pieces by name, and `onLoss` the HTTP status or 0.
 * Returns a function that stops it.
 * @template Named
 * @param {string} path
 * @param {(pieces: Pieces<Named>) => void} onFrame
 * @param {(status: number) => void} onLoss
 */
export function follow(path, onFrame, onLoss) {
  /** @type {AbortController | null} */
  let connection;
  /** @type {number} */
  let retry;
  /** @type {number} */
  let idleTimer;
  let failures = 0;

  async function connect() {
    disconnect();
    // A browser allows six connections to one host, so tabs that nobody sees give theirs up.
    if (document.hidden) return onLoss(0);
    const current = new AbortController();
    connection = current;
    const resetIdleTimer = () => {
      clearTimeout(idleTimer);
      idleTimer = setTimeout(() => current.abort(), IDLE_TIMEOUT_MS);
    };
    let status = 0;
    try {
      resetIdleTimer();
      const response = await fetch(path, {
        signal: current.signal,
        cache: "no-store",
        ...NO_REDIRECTS,
      });
      if (!response.ok) status = statusOf(response);
      else {
        for await (const pieces of frames(response.body, resetIdleTimer)) {
          if (connection !== current) return;
          failures = 0;
          /** @type {Heartbeat} */
          const heartbeat = pieces.get("pulse");
          edition ??= heartbeat.edition;
          if (heartbeat.edition !== edition) return location.reload();
          onFrame(/** @type {Pieces<Named>} */ (pieces));
        }
      }
    } catch (error) {
      if (!current.signal.aborted) console.info("The connection was lost:", error);
    }
    if (connection !== current) return;
    disconnect();
    retry = setTimeout(connect, RETRY_MS[Math.min(failures++, RETRY_MS.length - 1)]);
    onLoss(status);
  }

  function disconnect() {
    clearTimeout(retry);
    clearTimeout(idleTimer);
    connection?.abort();
    connection = null;
  }

  document.addEventListener("visibilitychange", connect);
  connect();
  return () => {
    document.removeEventListener("visibilitychange", connect);
    disconnect();
  };
}

/** @param {Response["body"]} body @param {() => void} onBytes */
async function* frames(body, onBytes) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const pieces = new Map();
  let unread = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    onBytes();
    const messages = (unread + read.value).split("\n\n");
    unread = messages.pop();
    for (const message of messages) {
      /** @type {Frame} */
      const { whole, set, drop } = JSON.parse(message.slice("data: ".length));
      if (whole) pieces.clear();
      for (const name of drop) pieces.delete(name);
      for (const [name, value] of Object.entries(set)) pieces.set(name, value);
    }
    if (messages.length) yield pieces;
  }
}
