// Talking to the daemon, and noticing when it has gone.

import { toast } from "./dom.js";

/** With no word for this long, the daemon counts as lost. It speaks twice a second. */
export const SILENT_S = 6;
const CLOSED_S = 2.5;
const RETRY_MS = 1000;

export async function ask(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, body ? post : {}).catch(() => {
    throw new Error("The device cannot be reached.");
  });
  const answer = await response.json().catch(() => ({ error: "The device cannot be reached." }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status, key: answer.key });
  return answer;
}

/** Ask, and show what came of it. Returns nothing if it failed. */
export async function act(path, body = {}, undo = undefined) {
  try {
    const answer = await ask(path, body);
    if (answer.message) toast(answer.message, undo);
    return answer;
  } catch (error) {
    toast(error.message);
  }
}

const statusListeners = [];

/** Call `listener` with each status, about twice a second. */
export function onStatus(listener) {
  statusListeners.push(listener);
}

/** Follow the stream for ever. `on` has: opened, status, event, lost and unpaired. */
export function follow(on) {
  let source, lostTimer, retryTimer, flowing;

  function expect(seconds) {
    clearTimeout(lostTimer);
    lostTimer = setTimeout(() => {
      on.lost();
      open();
    }, 1000 * seconds);
  }

  function retry(ms) {
    clearTimeout(retryTimer);
    retryTimer = setTimeout(open, ms);
  }

  function open() {
    source?.close();
    flowing = false;
    retry(1000 * SILENT_S);
    source = new EventSource("api/stream");
    source.addEventListener("event", ({ data }) => on.event(JSON.parse(data)));
    source.addEventListener("status", ({ data }) => {
      clearTimeout(retryTimer);
      expect(SILENT_S);
      for (const listener of [on.status, ...statusListeners]) listener(JSON.parse(data));
      if (!flowing) on.opened();
      flowing = true;
    });
    source.onerror = () => {
      source.close();
      if (flowing) expect(CLOSED_S);
      retry(RETRY_MS);
      ask("status").catch((error) => error.status === 401 && on.unpaired());
    };
  }

  expect(SILENT_S);
  open();
}
