// The one way to act: it shows as pending, happens once, and ends in a plain success or failure.

import { RETRY_WITHIN_MS } from "./daemon.js";
import { catchUp } from "./loads.js";
import { state, update, updateIn } from "./state.js";
import { reasonOf } from "./words.js";

const [TOAST_MS, UNDO_MS] = [6e3, 15e3];
const DOUBLE_TAP = { ms: 450, px: 40 };

let toastTimer, lastTap;

/** Say something for a moment, and offer the work that would `undo` it. A failure stays, and may offer a `retry`. */
export function toast(text, { undo, retry, failed } = {}) {
  const undoing = () => {
    toast("Undoing…");
    act(`undo ${text}`, undo);
  };
  const offer = undo ? { label: "Undo", run: undoing } : retry && { label: "Try again", run: retry };
  clearTimeout(toastTimer);
  update({ toast: text && { text, offer, failed } });
  if (retry) toastTimer = setTimeout(() => toast(text, { failed }), RETRY_WITHIN_MS / 2);
  else if (!failed) toastTimer = setTimeout(() => update({ toast: undefined }), undo ? UNDO_MS : TOAST_MS);
}

/** Put a question, and return the `value` of the choice that was taken, or nothing. `confirm` would stop the alarm. */
export function askFirst(text, choices, cancel = "Cancel") {
  state.question?.answer();
  return new Promise((resolve) => {
    const answer = (value) => {
      document.querySelector("dialog")?.close();
      update({ question: undefined });
      resolve(value);
    };
    update({ question: { text, choices, cancel, answer } });
  });
}

/** Thrown when the person has answered a question with no. */
export const DECLINED = new Error("Nothing was changed.");

/** Ask before going on, or throw DECLINED. */
export async function requireYes(text, label) {
  if (!(await askFirst(text, [{ label, value: true }]))) throw DECLINED;
}

/** Run `work` as the pending action `name`, unless that is under way, and wait until the page shows its effect. */
export async function whilePending(name, work, value = true) {
  if (name in state.pending) return undefined;
  updateIn("pending", name, value);
  try {
    const result = await work();
    await catchUp();
    return result;
  } finally {
    updateIn("pending", name);
  }
}

/** Do that for a button. `work` may return what to `say`, and an `undo`, which is work of the same kind. */
export async function act(name, work, value = true) {
  async function told() {
    if (state.toast?.failed) toast();
    const { say, undo } = (await work()) ?? {};
    if (say) toast(say, { undo });
  }
  try {
    await whilePending(name, told, value);
  } catch (error) {
    if (error === DECLINED) return;
    toast(reasonOf(error), { failed: true, retry: error.unanswered && (() => act(name, work, value)) });
  }
}

/** The second tap of a double tap would repeat the action, or press whatever has come under the finger meanwhile. */
function dropSecondTap(event) {
  if (!event.detail || event.target.closest("input, textarea, select, label")) return;
  const [{ timeStamp: at, clientX: x, clientY: y }, last] = [event, lastTap];
  lastTap = { at, x, y };
  if (last && at - last.at < DOUBLE_TAP.ms && Math.hypot(x - last.x, y - last.y) < DOUBLE_TAP.px) {
    event.preventDefault();
    event.stopPropagation();
  }
}

addEventListener("click", dropSecondTap, { capture: true });
