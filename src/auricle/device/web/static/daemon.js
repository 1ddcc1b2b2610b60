// The one way to ask the daemon: with a time-out, and with repeats that do no harm.

import { state } from "./state.js";

const ATTEMPT_S = 5;
/** For what takes the device a while, such as new settings or a take. */
const SLOW_ATTEMPT_S = 25;
const ATTEMPTS = 3;
const PAUSE_MS = 700;
/** For this long, trying again means the same act. */
export const RETRY_WITHIN_MS = 120e3;

/** The keys of the requests that got no answer. Whoever tries one again means the same act, and not a second. */
const unanswered = new Map();

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const randomText = (length) => {
  const letters = "abcdefghijkmnpqrstuvwxyz23456789";
  return Array.from(crypto.getRandomValues(new Uint8Array(length)), (byte) => letters[byte % letters.length]).join("");
};

async function attempt(path, request, seconds) {
  const stopper = new AbortController();
  const allow = (limit) => setTimeout(() => stopper.abort(), 1000 * limit);
  let timer = allow(seconds);
  try {
    const response = await fetch(`api/${path}`, { ...request, signal: stopper.signal });
    clearTimeout(timer);
    timer = allow(2 * ATTEMPT_S);
    return { status: response.status, answer: await response.json() };
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

async function exchange(path, request, { slow, attempts = ATTEMPTS }) {
  for (let tried = 1; ; tried++) {
    const reply = await attempt(path, request, slow && !state.lost ? SLOW_ATTEMPT_S : ATTEMPT_S);
    if (reply?.status < 400) return reply.answer;
    if (reply) throw Object.assign(new Error(reply.answer.error), { status: reply.status, key: reply.answer.key });
    if (tried >= attempts || state.lost) throw Object.assign(new Error("The device did not answer."), { unanswered: true });
    await sleep(PAUSE_MS);
  }
}

const posting = (body, headers) => ({ method: "POST", headers: { "Content-Type": "application/json", ...headers }, body: JSON.stringify(body) });

/** Fetch something. A `body` holds what may not stand in a URL. A refusal is thrown, with its `status` and `key`. */
export const read = (path, { body, ...options } = {}) => exchange(path, body ? posting(body) : {}, options);

/** Have the daemon do something, once, however often the request must be sent. With `revision`, only to those settings. */
export async function tell(path, body = {}, { revision, ...options } = {}) {
  const meaning = `${path} ${JSON.stringify(body)}`;
  const earlier = unanswered.get(meaning);
  const key = earlier && Date.now() - earlier.at < RETRY_WITHIN_MS ? earlier.key : randomText(24);
  try {
    const answer = await exchange(path, posting(body, { "Idempotency-Key": key, ...(revision && { "If-Match": revision }) }), options);
    unanswered.clear();
    return answer;
  } catch (error) {
    if (!error.unanswered) unanswered.delete(meaning);
    else {
      unanswered.set(meaning, { key, at: Date.now() });
      error.message = "The device did not answer, so this may not have been done.";
    }
    throw error;
  }
}
