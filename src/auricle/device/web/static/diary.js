// What the parent tells the monitor: what a cry was about, and the log of feeds, sleeps and changes.

import { act, toast } from "./actions.js";
import { tell } from "./daemon.js";
import { Form } from "./forms.js";
import { now, state } from "./state.js";
import { Button, Card, Disclosure, html, Note, Unloaded } from "./widgets.js";
import { ANSWERS, capital, clock, duration } from "./words.js";

const CARE = ["fed", "slept", "woke", "changed"];

/** Change the answer about a cry `from` one `to` another, either of which may be none. */
async function changeAnswer({ id: event, began }, from, to) {
  await (to ? tell("feedback", { event, label: to }) : tell("feedback/undo", { event, label: from }));
  if (!to) return { say: `The answer about ${clock(began)} is taken back.` };
  if (to === "not-a-cry") return { say: `The alert at ${clock(began)} was not a cry. That same sound will be ignored.` };
  return { say: `The cry at ${clock(began)} was: ${to}.` };
}

/** Whoever answers a cry is seeing to it, so its alarm stops too, but only once the answer is kept. */
function answer(cry, label) {
  const before = state.baby.answers[cry.id];
  if (label === before) return;
  async function work() {
    const said = await changeAnswer(cry, before, label);
    if (label && cry.id === state.status.unanswered) await tell("acknowledge", { episode: cry.id });
    return { ...said, undo: () => changeAnswer(cry, label, before) };
  }
  act(`answer ${cry.id}`, work, label ?? "");
}

export function NeedPicker({ cry }) {
  const [given, asked] = [state.baby.answers[cry.id], state.pending[`answer ${cry.id}`]];
  const onChange = ({ target }) => answer(cry, target.value || undefined);
  return html`
    <select aria-label="What the cry at ${clock(cry.began)} was" aria-busy=${asked !== undefined || undefined} value=${asked ?? given ?? ""} onChange=${onChange}>
      <option value="">${given ? "No answer" : "It was…"}</option>
      ${Object.entries(ANSWERS).map(([value, words]) => html`<option value=${value}>${words}</option>`)}
    </select>`;
}

function hintAt({ id, need }) {
  const label = id === state.status.episode && state.status.need;
  if (!label) return "";
  return label === "unsure" ? "No hint at the need." : `Maybe ${label}${need?.reasons.length ? `: ${need.reasons.join("; ")}` : ""}.`;
}

export function Naming({ cry }) {
  if (!cry || !state.baby) return null;
  const { answers, score } = state.baby;
  const choice = ([value, words]) => html`
    <${Button} aria-pressed=${answers[cry.id] === value} busy=${state.pending[`answer ${cry.id}`] === value} onClick=${() => answer(cry, value)}>${words}<//>`;
  return html`
    <${Card} title="What was the cry at ${clock(cry.began)}?">
      <div id="needs" class="choices">${Object.entries(ANSWERS).map(choice)}</div>
      <p id="hint" class="caution" aria-live="polite">${hintAt(cry)}</p>
      <${Note}>${score.answers ? score.summary : "Each answer teaches it this baby’s cries."}<//>
    <//>`;
}

const named = ({ kind, time }) => `${capital(kind)} at ${clock(time)}`;

/** An entry is known by its kind and time, so an undo takes that one, whatever another phone has logged since. */
async function logCare({ kind, time }) {
  const entry = await tell("care", { kind, time });
  const ago = now() - Date.parse(entry.time);
  return { say: `Logged: ${named(entry)}${ago > 60e3 ? `, ${duration(ago)} ago` : ""}.`, undo: () => removeCare(entry) };
}

async function removeCare({ kind, time }) {
  await tell("care/undo", { kind, time });
  return { say: `Removed: ${named({ kind, time })}.` };
}

export function RemoveCare({ entry }) {
  const name = `remove ${entry.kind} ${entry.time}`;
  const work = async () => ({ ...(await removeCare(entry)), undo: () => logCare(entry) });
  return html`<${Button} name=${name} spoken="Remove ${named(entry)}" onClick=${() => act(name, work)}>Remove<//>`;
}

/** A time of day means the latest such time, so 23:50 just after midnight is yesterday. */
async function logEarlier({ kind, time }) {
  const moment = new Date(now());
  moment.setHours(...time.split(":").map(Number), 0, 0);
  if (moment > now() + 60e3) moment.setDate(moment.getDate() - 1);
  const { say, undo } = await logCare({ kind, time: moment.toISOString() });
  toast(say, { undo });
  return "Logged.";
}

export function Care() {
  function choice(kind) {
    const ago = now() - Date.parse(state.baby?.care[kind]);
    const since = Number.isNaN(ago) ? "–" : ago < 60e3 ? "just now" : duration(ago);
    return html`<${Button} name="care ${kind}" onClick=${() => act(`care ${kind}`, () => logCare({ kind }))}>${capital(kind)}<small>${since}</small><//>`;
  }
  const fields = [
    { key: "kind", label: "What", kind: "select", value: "fed", choices: CARE.map((kind) => [kind, capital(kind)]) },
    { key: "time", label: "When", required: true, hint: "Within the last 24 hours.", input: { type: "time" } },
  ];
  return html`
    <${Card} title="Log">
      <div id="care" class="choices">${CARE.map(choice)}</div>
      <${Unloaded} name="baby" />
      <${Disclosure} title="Log an earlier one"><${Form} id="earlier care" fields=${fields} action="Log it" submit=${logEarlier} /><//>
    <//>`;
}
