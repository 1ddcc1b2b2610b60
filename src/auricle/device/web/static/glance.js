// The state at a glance: what the headline says, which alarm follows from it, and the bar that stays in view.

import { act } from "./actions.js";
import { isArmed } from "./alarm.js";
import { tell } from "./daemon.js";
import { onTabs, tellTabs } from "./live.js";
import { latestCry } from "./night.js";
import { hears, now, SPEECH_MODES, state, update } from "./state.js";
import { openQuestion } from "./voice.js";
import { Button, html } from "./widgets.js";
import { ALARMS, clock, duration, faultTitle, joined, plain, SHORT_SOUNDS } from "./words.js";

const liveStatus = () => (state.lost ? undefined : state.status);
const browserIsArmed = () => isArmed() || state.armedElsewhere;
const unhushed = (name) => name && !state.hushed.includes(name);

/** Name whatever keeps a cry from being heard here. */
export function troubles() {
  const { status, lost, unpaired } = state;
  if (lost) return unpaired && !status ? [] : ["lost"];
  if (!status) return [];
  const deaf = !status.listening && !status.starting;
  return [...Object.keys(status.faults).map((cause) => `fault ${cause}`), deaf && "deaf", isArmed() && !hears("cry") && "no cries"].filter(Boolean);
}

/** Name the alerts that the daemon takes no answer to, and that are therefore silenced in each browser. */
function passingAlerts() {
  const { alarm, alarm_id: alarmId, short_sound: shortId } = liveStatus() ?? {};
  return { danger: alarm && `alarm ${alarmId}`, short: shortId && `short ${shortId}` };
}

/** The tune that an armed page plays now, if any. No mute holds back a smoke alarm or a fault. */
export function tune() {
  const [live, { danger, short }] = [liveStatus(), passingAlerts()];
  if (unhushed(danger)) return "danger";
  if ((live?.unanswered || unhushed(short)) && !live.muted_until) return "cry";
  return troubles().some(unhushed) ? "trouble" : null;
}

function hush(names) {
  update({ hushed: [...state.hushed, ...names] });
  tellTabs("hushed", names);
}

/** Forget what was silenced and is over, so that it sounds again if it comes back. */
export function forgetEnded() {
  const present = [...troubles(), ...Object.values(passingAlerts())];
  state.hushed = state.hushed.filter((name) => present.includes(name));
}

function lostGlance() {
  if (state.unpaired) return [state.status ? "lost" : "connecting", "Not paired", "This page shows nothing until it is paired."];
  if (state.status?.demo) return ["lost", "Connection lost", "The demo has ended."];
  const detail = state.heardAt ? `No word since ${clock(state.heardAt)}. Go and check.` : "The device may be off, or too many phones have it open.";
  return ["lost", "Connection lost", detail];
}

function alertGlance({ crying, episode, sustained, short_sound: short, unanswered, acknowledged }) {
  const [cry, onIt] = [latestCry(), acknowledged && "Someone is on it."];
  if (crying) return ["crying", "Crying", joined([cry?.id === episode && `For ${duration(now() - cry.began)}.`, onIt])];
  if (sustained) return ["sound", "Ongoing sound", onIt || "Not recognised as a cry."];
  if (unanswered) return ["crying", "Unanswered alert", "It may still be going on."];
  const heard = short && state.events?.find(({ id }) => id === short);
  return short && ["sound", SHORT_SOUNDS[heard?.label] ?? SHORT_SOUNDS.sound, "Heard just now."];
}

/** Green means that a cry would wake someone. */
function quietGlance({ muted_until: mutedUntil, unreached }) {
  const cry = latestCry();
  if (mutedUntil) return ["unreached", "No crying", `Alerts are muted until ${clock(mutedUntil)}.`];
  if (unreached && !browserIsArmed()) return ["unreached", "No crying", "A cry would reach nobody now."];
  if (unreached) return ["quiet", "No crying", "Only this page would tell you."];
  return ["quiet", "No crying", cry ? `Listening. Last cry ${duration(now() - (cry.ended ?? cry.began))} ago.` : "Listening."];
}

/** The state's name, its headline, and a line under it. */
export function glance() {
  const { status } = state;
  if (state.lost) return lostGlance();
  if (status?.alarm) return ["danger", ALARMS[status.alarm], "Go and check now."];
  if (!status || status.starting) return ["connecting", "Connecting", ""];
  if (!status.listening) return ["deaf", "Not listening", status.unanswered ? "An alert is unanswered. Go and check." : "The device is on, but hears nothing."];
  const alert = alertGlance(status);
  if (alert) return alert;
  const question = openQuestion();
  if (question) return ["asking", question.say, `Within ${question.seconds} s, to confirm ${question.words}.`];
  if (status.sending_sound) return ["asking", "Sending sound", "Your request is going to Home Assistant."];
  if (troubles().includes("no cries")) return ["deaf", "Not listening for cries", "That was turned off under Settings."];
  if (troubles().length) return ["fault", "Fault", hears("cry") && status.unreached && !browserIsArmed() ? "A cry would reach nobody now." : "It is still listening."];
  if (hears("cry")) return quietGlance(status);
  if (status.commands_paused && hears(...SPEECH_MODES)) return ["fault", "Paused", "Voice commands are ignored."];
  return ["other", "Listening", `For ${hears(...SPEECH_MODES) ? "commands" : "sounds to record"}, and not for cries.`];
}

/** What there is to do about it, the most urgent first. */
function Response() {
  const [{ danger, short }, episode] = [passingAlerts(), liveStatus()?.unanswered];
  const silence = (names) => html`<${Button} key="silence" class="big" spoken="Silence this alarm" onClick=${() => hush(names)}>Silence<//>`;
  const onIt = (onClick) => html`<${Button} key="on it" class="big" name="acknowledge" onClick=${onClick}>I’m on it<//>`;
  if (unhushed(danger) && browserIsArmed()) return silence([danger]);
  if (episode) return onIt(() => act("acknowledge", () => tell("acknowledge", { episode })));
  if (unhushed(short) && browserIsArmed()) return silence([short]);
  return troubles().some(unhushed) && browserIsArmed() && silence(troubles());
}

/** The bar keeps its height, so that nothing moves under a finger when a cry begins. */
export function Bar() {
  const [, headline, detail] = glance();
  return html`
    <section id="hero" aria-label="State">
      <div>
        <p id="state" role="alert"><span key=${headline}>${headline}</span></p>
        <p id="detail">${detail}</p>
      </div>
      <${Response} />
    </section>`;
}

export function Faults() {
  const row = ([cause, why]) => html`<li key=${cause}><strong>${faultTitle(cause)}.</strong> ${plain(why)}</li>`;
  return html`<ul id="faults" class="card warning" aria-live="assertive" aria-label="Faults">${Object.entries(liveStatus()?.faults ?? {}).map(row)}</ul>`;
}

/** "Armed" is said only while a cry would sound here. */
export function ArmedPill() {
  const deaf = state.lost || !state.status?.listening || !hears("cry");
  const text = !browserIsArmed() ? "Not armed" : deaf ? "Cannot hear" : state.status.muted_until ? "Alerts muted" : isArmed() ? "Armed" : "Armed in another tab";
  return html`<p id="armed" class="pill ${text.startsWith("Armed") ? "on" : ""}" role="status">${text}</p>`;
}

onTabs("hushed", (names) => update({ hushed: [...state.hushed, ...names] }));
