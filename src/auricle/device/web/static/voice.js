// Voice control: what was last heard, the relays, the pause, and the commands, recorded or typed.

import { act, requireYes } from "./actions.js";
import { tell } from "./daemon.js";
import { Form, refusal } from "./forms.js";
import { entryOf } from "./night.js";
import { originOf, save } from "./saving.js";
import { hears, setting, state } from "./state.js";
import { Button, Card, Disclosure, html, Note, Unloaded, Warning } from "./widgets.js";
import { clock, counted, joined, plain, reasonOf } from "./words.js";

const ENOUGH_TAKES = 3;
const MOVES = [["on", "Switch it on"], ["off", "Switch it off"], ["toggle", "Toggle it"], ["pulse", "Pulse it"]];

/** Say what a command does to its relay, in words that cannot be taken for the relay's state. */
const actionOf = ({ relay, do: move }) => relay && ({ toggle: `toggles ${relay}`, pulse: `pulses ${relay}` }[move] ?? `switches ${relay} ${move}`);
const sameLabel = (a, b) => a.trim().toLowerCase() === b.trim().toLowerCase();
const entriesOf = (label) => setting("commands").filter(({ name, say }) => sameLabel(name || say, label));
const relayNames = () => Object.keys(setting("relays"));

const asksFirst = (...entries) => entries.some(({ confirm }) => confirm) && "asks first";
const answerOf = (label) => asksFirst(...setting("commands")) && ["yes", "no"].filter((key) => label === setting(`speech.${key}`)).map((key) => `answers ${key}`)[0];

function relayFields({ relay, do: move, confirm = false }) {
  const relays = [...relayNames().map((name) => [name, name]), ["", "None"]];
  return [
    { key: "relay", label: "Relay", kind: "select", value: relay, choices: relays, hint: "Relays and their pins are declared in the settings file." },
    { key: "do", label: "Action", kind: "select", value: move, choices: MOVES },
    { key: "confirm", label: `Ask first, and act only on a spoken “${setting("speech.yes")}”`, kind: "check", value: confirm },
  ];
}

const Warnings = () => (state.commands?.warnings ?? []).map((warning) => html`<${Warning}>${plain(warning)}.<//>`);

function pauseWords() {
  if (state.status.commands_paused) return "Voice commands are paused.";
  if (!state.commands || !state.setup) return "";
  const heard = ({ say, takes }) => (takes && hears("command")) || (say && hears("phonological"));
  if (!state.commands.list.some(heard) && !setting("vocabulary") && !hears("syllable")) return setting("home_assistant.satellite") ? `Requests after “${setting("speech.wake")}” go to Home Assistant.` : "No command is set yet.";
  return `Voice commands are on${setting("speech.wake") ? `, after “${setting("speech.wake")}”` : ""}.`;
}

/** The question that the device waits to have answered, if any: what to say, and to what. */
export function openQuestion() {
  const { readings, commands_paused: paused, listening } = state.status;
  if (!readings.answer_within_s || paused || !listening || !state.setup) return null;
  const events = state.events ?? [];
  const ended = events.findLastIndex(({ type, confirmed }) => type === "cancelled" || confirmed);
  const open = events.slice(ended + 1).filter(({ type }) => type === "question");
  // A pause or a restart may have kept an older one from ending.
  const asked = open.filter(({ time, within_s: seconds }) => Date.parse(open.at(-1).time) - Date.parse(time) < 1000 * seconds);
  const words = [...new Set(asked.map(({ phrase, command }) => `“${phrase || command}”`))].join(" and ");
  return words ? { say: `Say “${setting("speech.yes")}”`, words, seconds: Math.ceil(readings.answer_within_s) } : null;
}

export function LastHeard() {
  const question = openQuestion();
  const event = state.events?.findLast(({ type }) => ["command", "cancelled", "text", "near_miss"].includes(type));
  const { text = "Nothing yet", note, at } = event ? entryOf(event) : {};
  const asking = question && `${question.say} to the device to confirm it, or “${setting("speech.no")}” to cancel.`;
  const paused = state.status.commands_paused;
  return html`
    <${Card} title="Last heard">
      <div aria-live="polite">
        <p id="heard">${question ? `${question.words}?` : text}</p>
        <${Note} id="heard-note">${asking || (event && joined([clock(at), note], ": "))}<//>
      </div>
      <div class="row">
        <${Note}>${pauseWords()}<//>
        <${Button} name="pause" class=${paused ? "main" : ""} onClick=${() => act("pause", () => tell("commands/pause", { paused: !paused }))}>
          ${paused ? "Resume" : "Pause"}
        <//>
      </div>
    <//>`;
}

/** A switch shows what the device reports, and never what was only asked for. */
export function Relays() {
  const row = ([name, on]) => html`
    <li key=${name}>
      <span>${name}</span>
      <${Button} role="switch" name="relay ${name}" spoken=${name} aria-checked=${on} onClick=${() => act(`relay ${name}`, () => tell("relays", { name, on: !on }))}>
        ${on ? "On" : "Off"}
      <//>
    </li>`;
  const relays = Object.entries(state.status.relays);
  return relays.length > 0 && html`<${Card} title="Relays"><ul id="relays" class="list">${relays.map(row)}</ul><//>`;
}

const prompt = (label) => `Say “${label}” to the device now, not to this phone, then pause.`;

/** Record a take, and return what to say of it. */
async function record(label) {
  const { label: name, warnings, commands } = await tell("commands/record", { label }, { slow: true });
  const missing = ENOUGH_TAKES - (commands.find((command) => command.label === name)?.takes ?? 0);
  return joined(["Recorded.", missing > 0 && `Add ${counted(missing, "more take")}.`, ...warnings.map((warning) => `${plain(warning)}.`)]);
}

async function forget(label) {
  await requireYes(`Forget every take of “${label}”?`, "Forget them");
  await tell("commands/remove", { label });
  return { say: `The takes of “${label}” are forgotten.` };
}

/** Give a command its relay. One with several entries, a program or a slot is left to the settings file. */
function RelayChoice({ label }) {
  const [entry, second] = entriesOf(label);
  if (!relayNames().length || second || entry?.run.length || /{/.test(entry?.relay + entry?.do) || sameLabel(label, setting("speech.wake")) || answerOf(label)) return null;
  const { setup } = state;
  function submit(values) {
    const all = setup.settings.commands;
    return save({ commands: entry ? all.map((each) => (each === entry ? { ...entry, ...values } : each)) : [...all, { name: label, ...values }] }, { setup });
  }
  const fields = relayFields(entry ?? { relay: "", do: "toggle" });
  return html`<${Disclosure} title="What “${label}” does"><${Form} id="relay of ${label}" fields=${fields} submit=${submit} /><//>`;
}

function Command({ command: { label, say, takes } }) {
  const wake = sameLabel(label, setting("speech.wake")) && "the wake phrase";
  const notes = [say && say !== label && `“${say}”`, wake, answerOf(label), ...entriesOf(label).map(actionOf), asksFirst(...entriesOf(label)), (takes || (hears("command") && !say)) && counted(takes, "take")];
  const [taking, forgetting] = [`take ${label}`, `forget ${label}`];
  const addTake = () => act(taking, async () => ({ say: await record(label) }));
  return html`
    <li>
      <span>${label}<small>${joined(notes, ", ")}</small></span>
      <div class="controls">
        ${hears("command") && html`<${Button} name=${taking} spoken="Add take of ${label}" onClick=${addTake}>Add take<//>`}
        ${takes > 0 && html`<${Button} name=${forgetting} spoken="Forget the takes of ${label}" onClick=${() => act(forgetting, () => forget(label))}>Forget<//>`}
      </div>
      <p class="caution" role="status">${taking in state.pending && prompt(label)}</p>
      <${RelayChoice} label=${label} />
    </li>`;
}

export function Commands() {
  const list = state.setup && state.commands?.list;
  const name = { key: "label", label: "Name of a new command", required: true, input: { maxlength: 100 } };
  const waiting = prompt(state.drafts["new command"]?.label?.trim());
  return html`
    <${Card} title="Commands">
      <${Unloaded} name="commands" />
      <ul id="commands" class="list">${list?.map((command) => html`<${Command} key=${command.label} command=${command} />`)}</ul>
      ${list?.length === 0 && html`<${Note}>None yet. ${hears("command") ? "Record one here, or type" : "Type"} a phrase under Settings.<//>`}
      <${Warnings} />
      ${hears("command") && html`<${Form} id="new command" fields=${[name]} action="Record" waiting=${waiting} showsMore submit=${({ label }) => record(label)} />`}
    <//>`;
}

/** Typed phrases need a mode that hears them, and that mode needs a phrase. */
function savePhrases(setup, commands) {
  const { modes, vocabulary } = setup.settings;
  const typed = commands.some(({ say }) => say) || Boolean(vocabulary);
  const others = modes.filter((mode) => mode !== "phonological");
  const needed = typed ? (modes.includes("syllable") ? modes : [...new Set([...modes, "phonological"])]) : others.length ? others : ["command"];
  return save({ commands, modes: needed }, { setup });
}

export function Phrases() {
  const { setup } = state;
  const { commands } = setup.settings;
  async function remove(entry) {
    await requireYes(`Remove “${entry.say || entry.name}”?`, "Remove it");
    await savePhrases(setup, commands.filter((each) => each !== entry));
  }
  async function add(entry) {
    await savePhrases(setup, [...commands, entry]).catch((error) => {
      throw error.key?.startsWith("commands") && !/\.(relay|do)$/.test(error.key) ? refusal("say", reasonOf(error)) : error;
    });
    return "Added.";
  }
  function row(entry, at) {
    const [words, name] = [entry.say || entry.name, `remove phrase ${at}`];
    const does = joined([actionOf(entry), entry.run.length && "runs a program", asksFirst(entry), originOf(`commands[${at + 1}]`)], ". ");
    return html`
      <li key=${words + does}>
        <span>${entry.say ? `“${words}”` : words}<small>${does}</small></span>
        ${!entry.run.length && html`<${Button} name=${name} spoken="Remove ${words}" onClick=${() => act(name, () => remove(entry))}>Remove<//>`}
      </li>`;
  }
  const say = { key: "say", label: "A new phrase", required: true, input: { placeholder: "light the lamp", autocapitalize: "off" } };
  const fields = [say, ...(relayNames().length ? relayFields({ relay: relayNames()[0], do: "on" }) : [])];
  return html`
    <${Card} title="Typed phrases">
      <ul class="list">${commands.map(row)}</ul>
      <${Form} id="new phrase" fields=${fields} action="Add the phrase" submit=${add} />
      <div class="stack" role="status">${hears("phonological", "syllable") && html`<${Warnings} />`}</div>
    <//>`;
}
