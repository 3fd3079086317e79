// Following one of the service's views, through any number of lost connections.
// It uses fetch, since an EventSource tells nobody why it failed and gives up on an HTTP error.

const SILENCE_MS = 10_000; // The service sends a frame every three seconds.
const RETRY_MS = [250, 500, 1000, 2000, 3000];

/** Of the pages' files. It changes when the service is upgraded. */
let edition;

/**
 * `onFrame` gets the view's pieces by name, and `onLoss` the HTTP status or 0.
 * Returns a function that stops it.
 */
export function follow(path, onFrame, onLoss) {
  let connection, retry, silence;
  let failures = 0;

  async function connect() {
    hangUp();
    // A browser allows six connections to one host, so tabs that nobody sees give theirs up.
    if (document.hidden) return onLoss(0);
    const mine = (connection = new AbortController());
    const expectMore = () => {
      clearTimeout(silence);
      silence = setTimeout(() => mine.abort(), SILENCE_MS);
    };
    let status = 0;
    try {
      expectMore();
      const response = await fetch(path, { signal: mine.signal, cache: "no-store" });
      if (!response.ok) status = response.status;
      else {
        for await (const pieces of frames(response.body, expectMore)) {
          if (connection !== mine) return;
          failures = 0;
          edition ??= pieces.get("pulse").edition;
          if (pieces.get("pulse").edition !== edition) return location.reload();
          onFrame(pieces);
        }
      }
    } catch (error) {
      if (!mine.signal.aborted) console.info("The connection was lost:", error);
    }
    if (connection !== mine) return;
    hangUp();
    retry = setTimeout(connect, RETRY_MS[Math.min(failures++, RETRY_MS.length - 1)]);
    onLoss(status);
  }

  function hangUp() {
    clearTimeout(retry);
    clearTimeout(silence);
    connection?.abort();
    connection = null;
  }

  document.addEventListener("visibilitychange", connect);
  connect();
  return () => {
    document.removeEventListener("visibilitychange", connect);
    hangUp();
  };
}

async function* frames(body, onBytes) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  const pieces = new Map();
  let unread = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    onBytes();
    const messages = (unread + read.value).split("\n\n");
    unread = messages.pop();
    for (const message of messages) {
      const { whole, set, drop } = JSON.parse(message.slice("data: ".length));
      if (whole) pieces.clear();
      for (const name of drop) pieces.delete(name);
      for (const [name, value] of Object.entries(set)) pieces.set(name, value);
    }
    if (messages.length) yield pieces;
  }
}
