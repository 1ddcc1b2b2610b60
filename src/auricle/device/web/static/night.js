// The last 12 hours: the timeline, naming a cry's need, and the log of care.

import { act, ask } from "./daemon.js";
import { $, button, capital, clock, counted, duration, element, setRows, setText, toast } from "./dom.js";

const HOURS = 12;
const SPAN_MS = HOURS * 3600e3;
const MAX_EVENTS = 1000;
const ANSWERS = ["hunger", "tired", "discomfort", "burp", "colic", "pain", "not-a-cry"];
const CARE = ["fed", "slept", "woke", "changed"];
const IMPORTANT = ["cry_started", "cry_need", "cry_ended", "sustained_sound", "fault", "recovered", "notice", "muted"];
const OTHERS = ["command", "near_miss", "text", "sound"];

const player = new Audio();
let events = new Map();
let baby = { care: {}, log: [], answers: {} };
let status, playing, drawnAt, drawTimer;
let shown = 6;

const worded = (answer) => capital(answer.replaceAll("-", " "));
/** The device's clock, since the events are stamped by it and it may not be the phone's. */
const now = () => Date.parse(status.time);
const inOrder = () => [...events.values()].sort((a, b) => a.id - b.id);
const onset = (alert) => Date.parse(alert.time) - 1000 * (alert.end - alert.start);

export async function loadNight() {
  const known = new Set(events.keys());
  const load = (types) => ask(`events?hours=${HOURS}&last=500&types=${types}`);
  const loaded = (await Promise.all([load(IMPORTANT), load(OTHERS)])).flat();
  const since = inOrder().filter((event) => !known.has(event.id));
  events = new Map([...loaded, ...since].map((event) => [event.id, event]));
  draw();
  await loadBaby();
}

export function addEvent(event) {
  if (![...IMPORTANT, ...OTHERS].includes(event.type)) return;
  events.set(event.id, event);
  if (events.size > MAX_EVENTS) events.delete((inOrder().find(({ type }) => OTHERS.includes(type)) ?? inOrder()[0]).id);
  if (status) drawSoon();
}

/** The alarm goes first, and a burst of events is drawn once. */
function drawSoon() {
  drawTimer ??= setTimeout(() => {
    drawTimer = undefined;
    draw();
  }, 100);
}

export function showNight(latest) {
  const changed = status?.episode !== latest.episode || status?.sustained !== latest.sustained;
  status = latest;
  const stale = !(Math.abs(now() - drawnAt) < 30e3);
  if (stale && drawnAt) loadBaby().catch(() => {});
  if (stale) draw();
  else if (changed) drawSoon();
}

/** The latest cry: its id, when it began, and its end and last hint if it has them. */
export function latestCry() {
  const alert = inOrder().findLast((event) => event.type === "cry_started");
  return alert && cryOf(alert);
}

function cryOf(alert) {
  const parts = [...events.values()].filter((event) => event.episode === alert.id);
  const end = parts.find((event) => event.type === "cry_ended");
  const need = parts.findLast((event) => event.type === "cry_need");
  const began = onset(alert);
  return { id: alert.id, began, ended: end && began + 1000 * (end.end - alert.start), need, hint: (end ?? need)?.label };
}

async function loadBaby() {
  if (!status.modes.includes("cry")) return;
  baby = await ask("baby");
  draw();
}

/** Name a cry's need, or with no `label` take the answer back. */
async function answer(event, label, canUndo = true) {
  const before = baby.answers[event];
  const undo = canUndo && (() => answer(event, before, false));
  if (label && event === status.episode) act("acknowledge", { episode: event });
  await (label ? act("feedback", { event, label }, undo) : act("feedback/undo", { event }));
  await loadBaby();
}

const removeCare = (kind, time) => act("care/undo", { kind, time }).then(loadBaby);

/** What was said: the words that a pattern matched, and not the pattern. */
export const wordsOf = (event) => event.phrase || event.label;

export function missOf({ message, phrase, closest, word }) {
  return { text: `Nearly “${phrase || closest}”`, note: word ? `“${word}” did not fit` : message };
}

/** The latest command, text or near miss. */
export const lastHeard = () => inOrder().findLast(({ type }) => OTHERS.includes(type) && type !== "sound");

function entry(event, all) {
  const base = { id: event.id, kind: event.type, at: Date.parse(event.time) };
  if (event.type === "cry_started") {
    const { began, ended, hint } = cryOf(event);
    const going = event.id === status.episode;
    const text = going ? "Crying" : ended ? `Cried for ${duration(ended - began)}` : "Cried";
    return { ...base, at: began, until: going ? Infinity : ended, text, note: hint && `hint: ${hint}` };
  }
  if (event.type === "sustained_sound") {
    const until = event.id === status.sustained ? Infinity : base.at;
    return { ...base, at: onset(event), until, text: "A sound that went on", note: "not recognised as a cry" };
  }
  if (event.type === "fault") {
    const end = all.find(({ type, label, id }) => type === "recovered" && label === event.label && id > event.id);
    const until = end ? Date.parse(end.time) : event.label in status.faults ? Infinity : undefined;
    const text = `Fault: ${event.label}${end ? `, for ${duration(until - base.at)}` : ""}`;
    return { ...base, until, text, note: event.message };
  }
  if (event.type === "near_miss") return { ...base, ...missOf(event) };
  if (event.type === "muted") return { ...base, text: `Muted until ${clock(event.until)}` };
  if (event.type === "notice") return { ...base, text: "Notice", note: event.message };
  if (event.type === "sound") return { ...base, text: event.label, clip: Boolean(event.clip) };
  return OTHERS.includes(event.type) ? { ...base, text: `“${wordsOf(event)}”` } : undefined;
}

function draw() {
  drawnAt = now();
  const all = inOrder();
  const care = baby.log.map((logged) => ({ kind: "care", at: Date.parse(logged.time), text: capital(logged.kind), logged }));
  const entries = [...all.map((event) => entry(event, all)), ...care]
    .filter((each) => each && each.at > now() - SPAN_MS)
    .sort((a, b) => b.at - a.at);
  drawStrip(entries);
  setRows($("timeline"), entries.slice(0, shown), row);
  for (const select of $("timeline").querySelectorAll("select")) {
    if (select !== document.activeElement) select.value = baby.answers[select.name] ?? "";
  }
  $("more").hidden = entries.length <= shown;
  const cries = entries.filter((each) => each.kind === "cry_started").length;
  setText("night-summary", cries ? counted(cries, "cry", "cries") : entries.length ? "" : "nothing yet");
  drawButtons();
}

function drawStrip(entries) {
  const percent = (ms) => `${(100 * ms) / SPAN_MS}%`;
  $("strip").replaceChildren(
    ...entries.map(({ kind, at, until }) => {
      const mark = element("i", { className: kind });
      const end = Math.max(at, Math.min(until ?? at, now()));
      Object.assign(mark.style, { right: percent(Math.max(0, now() - end)), width: percent(end - at) });
      return mark;
    }),
  );
  const ticks = [3, 2, 1].map((third) => clock(now() - (third * SPAN_MS) / 3));
  $("strip-axis").replaceChildren(...[...ticks, "now"].map((text) => element("span", {}, text)));
}

function drawButtons() {
  const cry = latestCry();
  $("naming").hidden = !cry || !status.modes.includes("cry");
  if (cry) setText("naming-title", `What was the cry at ${clock(cry.began)}?`);
  for (const choice of $("needs").children) choice.setAttribute("aria-pressed", baby.answers[cry?.id] === choice.value);
  setText("score", baby.score?.answers ? baby.score.summary : "Each answer teaches it this baby’s cries.");
  for (const choice of $("care").children) {
    const at = baby.care[choice.value];
    const ago = at && now() - Date.parse(at);
    choice.lastChild.textContent = !at ? "–" : ago < 60e3 ? "just now" : duration(ago);
  }
}

function row({ id, kind, at, text, note, clip, logged }) {
  const words = element("span", {}, text, note && element("small", {}, note));
  const what = `${text} at ${clock(at)}`;
  const remover = logged && button("Remove", `Remove the entry at ${clock(at)}`, () => removeCare(logged.kind, logged.time));
  const control = kind === "cry_started" ? needPicker(id, at) : remover || (clip && playButton(id, what));
  return element("li", { className: kind }, element("time", {}, clock(at)), words, control);
}

function needPicker(id, at) {
  const options = ANSWERS.map((label) => new Option(worded(label), label));
  const prompt = element("option", { value: "" }, "It was…");
  const select = element("select", { name: id, onchange: () => answer(id, select.value) }, prompt, ...options);
  select.setAttribute("aria-label", `What the cry at ${clock(at)} was`);
  return select;
}

function playButton(id, what) {
  const made = button("Play", `Play or stop ${what}`, () => {
    const again = playing === made;
    stopPlaying();
    if (again) return;
    playing = made;
    made.textContent = "Stop";
    player.src = `api/events/${id}/clip`;
    player.play().catch((error) => {
      if (error.name === "AbortError") return;
      stopPlaying();
      toast("That clip is no longer on the device, or cannot be played here.");
    });
  });
  return made;
}

function stopPlaying() {
  player.pause();
  if (playing) playing.textContent = "Play";
  playing = undefined;
}

player.onended = stopPlaying;
$("more").onclick = () => {
  shown += 30;
  draw();
};
for (const value of ANSWERS) {
  const onclick = () => answer(latestCry().id, baby.answers[latestCry().id] === value ? undefined : value);
  $("needs").append(element("button", { value, onclick }, worded(value)));
}
for (const value of CARE) {
  const onclick = () => act("care", { kind: value }, () => removeCare(value)).then(loadBaby);
  $("care").append(element("button", { value, onclick }, capital(value), element("small", {}, "–")));
}
