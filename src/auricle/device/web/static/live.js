// Following the daemon's status. A browser allows six connections to a host, so its tabs share one stream: the tab
// that has it passes each status on. Web Locks would choose that tab, but they need HTTPS.

import { read } from "./daemon.js";
import { state, update } from "./state.js";

/** With no word for this long, the daemon counts as lost. It speaks twice a second. */
export const SILENT_S = 6;
const CLOSED_S = 2.5;
const RETRY_S = 1;
/** A tab that has passed nothing on for this long may be frozen. A new tab waits less, to follow soon. */
const [TAKE_OVER_S, FIRST_WAIT_S] = [2, 0.15];
const CLOCK_JUMP_MS = 30e3;

const tabs = new BroadcastChannel(`auricle ${new URL(".", location).pathname}`);
const ownId = Math.random();
const hearers = {};
let source, flowing, lostTimer, openTimer, isArmed;

export const tellTabs = (kind, content) => tabs.postMessage({ kind, content });
export const onTabs = (kind, hearer) => (hearers[kind] = hearer);
tabs.onmessage = ({ data }) => hearers[data.kind]?.(data.content);

/** An armed tab must depend on no other, and a visible one is the least likely to be frozen. */
const rank = () => (isArmed() ? 2 : document.hidden ? 0 : 1);
const passOn = (status) => tellTabs("status", { status, from: ownId, rank: rank() });

/** Take a status, from a stream or a request, unless a later one has overtaken it. */
function takeStatus(status) {
  const last = state.status;
  const sameRun = last?.revisions.run === status.revisions.run;
  if (sameRun && status.revisions.serial <= last.revisions.serial) return;
  const drift = sameRun && Date.parse(status.time) - Date.parse(last.time) - (Date.now() - state.heardAt);
  const broken = !sameRun || state.lost || Math.abs(drift) > CLOCK_JUMP_MS;
  update({ status, heardAt: Date.now(), lost: false, unpaired: false, breaks: state.breaks + Number(broken) });
  expectWithin(SILENT_S);
}

/** Ask once for the status, without waiting for the stream. A failure is left for the stream to tell. */
export const askStatus = () => read("status", { attempts: 1 }).then(takeStatus, () => {});

function expectWithin(seconds) {
  clearTimeout(lostTimer);
  lostTimer = setTimeout(() => update({ lost: true }), 1000 * seconds);
}

function openIn(seconds) {
  clearTimeout(openTimer);
  openTimer = setTimeout(open, 1000 * seconds);
}

function close() {
  source?.close();
  [source, flowing] = [undefined, false];
}

/** A stream that falls silent is replaced, since a network can drop without closing anything. */
function open() {
  close();
  openIn(SILENT_S - RETRY_S);
  source = new EventSource("api/stream");
  source.addEventListener("status", ({ data }) => {
    const status = JSON.parse(data);
    flowing = true;
    openIn(SILENT_S - TAKE_OVER_S);
    takeStatus(status);
    update({ armedElsewhere: false });
    passOn(status);
  });
  source.onerror = () => {
    if (flowing) expectWithin(CLOSED_S);
    close();
    openIn(RETRY_S);
    read("status", { attempts: 1 }).catch((error) => error.status === 401 && update({ lost: true, unpaired: true }));
  };
}

function giveUp() {
  const had = flowing;
  close();
  clearTimeout(openTimer);
  if (had) tellTabs("gone");
}

/** Follow the status for ever. `armed` tells whether this tab's alarm is on. */
export function follow(armed) {
  isArmed = armed;
  onTabs("status", ({ status, from, rank: theirs }) => {
    takeStatus(status);
    update({ armedElsewhere: theirs === 2 });
    if (theirs > rank() || (theirs === rank() && (!flowing || from < ownId))) {
      close();
      openIn(TAKE_OVER_S);
    } else if (!source) open();
  });
  onTabs("hello", () => flowing && passOn(state.status));
  onTabs("gone", () => {
    update({ armedElsewhere: false });
    if (!source) open();
  });
  addEventListener("pagehide", giveUp);
  addEventListener("pageshow", ({ persisted }) => persisted && open());
  document.addEventListener("freeze", giveUp);
  document.addEventListener("resume", open);
  // A locked phone's timers stand still, and what it heard hours ago must not pass for the present.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden || !(Date.now() - state.heardAt > 1000 * SILENT_S)) return;
    update({ lost: true });
    open();
  });
  expectWithin(SILENT_S);
  openIn(FIRST_WAIT_S);
  tellTabs("hello");
  askStatus(); // The first status waits for no other tab.
}
