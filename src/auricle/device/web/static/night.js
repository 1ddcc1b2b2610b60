// The last 12 hours, and the alert that a push has opened.

import { hasClip, play, PlayButton } from "./clips.js";
import { NeedPicker, RemoveCare } from "./diary.js";
import { HOURS } from "./loads.js";
import { clipped, total, unheardOf, WORTH_TELLING_MS } from "./spans.js";
import { hears, now, onUpdate, state, update } from "./state.js";
import { Button, Card, html, Note, Unloaded } from "./widgets.js";
import { ALARMS, capital, clock, counted, duration, faultTitle, plain, SHORT_SOUNDS } from "./words.js";

const SPAN_MS = HOURS * 3600e3;
const [FIRST_SHOWN, MORE_SHOWN] = [6, 30];

const events = () => state.events ?? [];
const onset = (alert) => Date.parse(alert.time) - 1000 * (alert.end - alert.start);
const isFalse = ({ id }) => state.baby?.answers[id] === "not-a-cry";

function cryOf(alert) {
  const parts = events().filter((event) => event.episode === alert.id);
  const end = parts.find(({ type }) => type === "cry_ended");
  const need = parts.findLast(({ type }) => type === "cry_need");
  const began = onset(alert);
  const reached = (event) => began + 1000 * (event.end - alert.start);
  return { id: alert.id, began, ended: end && reached(end), heardUntil: reached(need ?? alert), need, hint: (end ?? need)?.label };
}

/** The latest cry: its id, when it began, and its end and last hint if it has them. False alerts count only if asked. */
export function latestCry({ orFalse } = {}) {
  const alert = events().findLast((event) => event.type === "cry_started" && (orFalse || !isFalse(event)));
  return alert && cryOf(alert);
}

function cryEntry(alert) {
  const { began, ended, heardUntil, hint } = cryOf(alert);
  const going = alert.id === state.status.episode;
  if (isFalse(alert)) return { at: began, until: ended, text: "A false alert", look: "false" };
  const text = going ? "Crying" : ended ? `Cried for ${duration(ended - began)}` : `Cried for at least ${duration(heardUntil - began)}`;
  const note = !going && !ended ? "its end was not heard" : hint && hint !== "unsure" && `maybe ${hint}`;
  return { at: began, until: going ? Infinity : ended, text, note };
}

function faultEntry(fault) {
  const end = events().find(({ type, label, id }) => type === "recovered" && label === fault.label && id > fault.id);
  const until = end ? Date.parse(end.time) : fault.label in state.status.faults ? Infinity : undefined;
  const lasted = end ? `, for ${duration(until - Date.parse(fault.time))}` : "";
  return { until, text: faultTitle(fault.label) + lasted, note: plain(fault.message) };
}

/** An alarm is told again while it sounds. Its repeats share its start, and make one entry. */
function alarmEntry(alarm) {
  const all = events().filter(({ type, start, boot }) => type === alarm.type && start === alarm.start && boot === alarm.boot);
  const text = alarm.label === "alarm" ? "An alarm sounded" : ALARMS[alarm.label];
  return { at: onset(alarm), until: Date.parse(all.at(-1).time), text, repeat: all[0] !== alarm };
}

const WHY_CANCELLED = { no: "the answer was no", no_answer: "no answer came", other_command: "another command came first", settings: "the settings changed" };

/** By type of event: how it is told. What was said is given as the words that a pattern matched. */
const ENTRIES = {
  cry_started: cryEntry,
  fault: faultEntry,
  alarm_sound: alarmEntry,
  sustained_sound: (event) => ({
    at: onset(event),
    until: event.id === state.status.sustained ? Infinity : Date.parse(event.time),
    text: "A sound that went on",
    note: "not recognised as a cry",
  }),
  short_sound: ({ label }) => ({ text: SHORT_SOUNDS[label] }),
  muted: ({ until }) => ({ text: `Alerts muted until ${clock(until)}` }),
  notice: ({ message }) => ({ text: "Notice", note: plain(message) }),
  sound: ({ label }) => ({ text: label }),
  command: ({ phrase, label, confirmed }) => ({ text: `“${phrase || label}”`, note: confirmed && "confirmed" }),
  cancelled: ({ phrase, command, reason }) => ({ text: `Not done: “${phrase || command}”`, note: WHY_CANCELLED[reason] }),
  text: ({ label }) => ({ text: `“${label}”` }),
  near_miss: ({ message, phrase, closest, word }) => ({ text: `Nearly “${phrase || closest}”`, note: word ? `“${word}” did not fit` : message }),
};

export const entryOf = (event) => ({ key: event.id, event, look: event.type, at: Date.parse(event.time), ...ENTRIES[event.type](event) });

function entries() {
  const log = hears("cry") ? state.baby?.log ?? [] : [];
  const care = log.map((logged) => ({ key: logged.kind + logged.time, look: "care", at: Date.parse(logged.time), text: capital(logged.kind), logged }));
  return [...events().filter(({ type }) => type in ENTRIES).map(entryOf), ...care]
    .filter(({ at, repeat }) => !repeat && at > now() - SPAN_MS)
    .sort((a, b) => b.at - a.at);
}

function Strip({ all, unheard }) {
  const minute = Math.ceil(now() / 60e3) * 60e3;
  const percent = (ms) => `${(100 * ms) / SPAN_MS}%`;
  const mark = ({ look, at, until }) => {
    const end = Math.max(at, Math.min(until ?? at, minute));
    return html`<i class=${look} style=${{ right: percent(Math.max(0, minute - end)), width: percent(end - at) }} />`;
  };
  const gaps = unheard.map(({ from, to }) => ({ look: "unheard", at: from, until: to }));
  const ticks = [...[2, 1].map((half) => clock(now() - (half * SPAN_MS) / 2)), "now"];
  return html`
    <div id="strip" aria-hidden="true">${[...gaps, ...all].map(mark)}</div>
    <p class="axis" aria-hidden="true">${ticks.map((text) => html`<span>${text}</span>`)}</p>`;
}

const Row = ({ entry: { event, look, at, text, note, logged } }) => html`
  <li class=${look}>
    <time>${clock(at)}</time>
    <span>${text}<small>${note}</small></span>
    <div class="controls">
      ${event && hasClip(event) && html`<${PlayButton} id=${event.id} what="the sound at ${clock(at)}" />`}
      ${event?.type === "cry_started" && state.baby && html`<${NeedPicker} cry=${{ id: event.id, began: at }} />`}
      ${logged && html`<${RemoveCare} entry=${logged} />`}
    </div>
  </li>`;

export function Night() {
  const [all, shown] = [entries(), state.entriesShown ?? FIRST_SHOWN];
  const cries = all.filter(({ look }) => look === "cry_started").length;
  const unheard = hears("cry") && state.baby ? clipped(unheardOf(state.baby.listened), now() - SPAN_MS, now()) : [];
  const summary = cries ? counted(cries, "cry", "cries") : state.events && !all.length && "nothing yet";
  return html`
    <${Card} title="The last ${HOURS} hours" aside=${html`<${Note} id="night-summary">${summary}<//>`}>
      <${Unloaded} name="events" />
      <${Strip} all=${all} unheard=${unheard.filter(({ from, to }) => to - from >= WORTH_TELLING_MS)} />
      <${Note} id="unheard">${total(unheard) >= WORTH_TELLING_MS && `Not listened to for ${duration(total(unheard))} of this time.`}<//>
      <ol id="timeline" class="list">${all.slice(0, shown).map((entry) => html`<${Row} key=${entry.key} entry=${entry} />`)}</ol>
      ${all.length > shown && html`<${Button} onClick=${() => update({ entriesShown: shown + MORE_SHOWN })}>Show more<//>`}
    <//>`;
}

const openedEvent = () => events().find(({ id, type }) => id === state.openedAlert && type in ENTRIES);

/** The alert that a push has opened, with its sound. */
export function OpenedAlert() {
  if (!state.openedAlert || !state.events) return null;
  const event = openedEvent();
  const close = html`<${Button} class="plain" spoken="Close this alert" onClick=${() => update({ openedAlert: undefined })}>Close<//>`;
  if (!event) return html`<${Card} title="That alert" aside=${close}><${Note}>It is not among those of the last ${HOURS} hours.<//><//>`;
  const { at, text, note } = entryOf(event);
  return html`
    <${Card} id="opened" class="warning" title="The alert at ${clock(at)}" aside=${close}>
      <p>${text}${note && ` (${note})`}.</p>
      ${hasClip(event)
        ? html`<${PlayButton} class="main" id=${event.id} what="what it heard" />`
        : state.alerts && html`<${Note}>Its sound is not held. The device keeps the last ten, until it restarts.<//>`}
    <//>`;
}

let autoplayed = false;
onUpdate(() => {
  const event = !autoplayed && state.openedAlert && openedEvent();
  if (!event || !hasClip(event)) return;
  autoplayed = true;
  play(event.id);
});
