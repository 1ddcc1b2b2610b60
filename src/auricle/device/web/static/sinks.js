// The places that alerts go to: adding one, and each one's name, delay and quiet hours.

import { act, requireYes } from "./actions.js";
import { read } from "./daemon.js";
import { Form, refusal, setDrafts } from "./forms.js";
import { originOf, save, URL_INPUT } from "./saving.js";
import { hears, state } from "./state.js";
import { Button, Disclosure, html, Note } from "./widgets.js";
import { duration, joined, listed } from "./words.js";

const [NOTIFY, SINKS] = ["delivery.notify", "delivery.sinks"];
const MAX_AFTER_MINUTES = 60;
const SERVICES = { http: "webhook", https: "webhook", mqtt: "MQTT", mqtts: "MQTT", ntfys: "ntfy", pover: "Pushover", tgram: "Telegram" };

function serviceOf({ entry }) {
  const scheme = entry.url?.split(":")[0];
  return SERVICES[scheme] ?? scheme;
}

export const nameField = (label, more) => ({ key: "name", label, required: true, input: { placeholder: "Sam’s phone", maxlength: 100 }, ...more });

function requireFreeName(name, own) {
  if (state.setup.sinks.some((sink) => sink.name !== own && sink.name.toLowerCase() === name.toLowerCase())) {
    throw refusal("name", "Another has this name already. Choose one that tells them apart.");
  }
}

/** `url` is a function, so that no secret is made for a name that is refused. */
export async function addSink(name, url) {
  const { setup } = state;
  requireFreeName(name);
  await save({ [SINKS]: [...setup.settings.delivery.sinks, { url: await url(), name }] }, { setup });
}

export function OtherSinkForm() {
  const hint = "Pushover, Telegram or another Apprise URL; https:// for a webhook; mqtt:// for Home Assistant.";
  const url = { key: "url", label: "URL of another service", required: true, hint, input: { ...URL_INPUT, placeholder: "pover://USER@TOKEN" } };
  async function unused(typed) {
    const [name] = (await read("sinks/find", { body: { urls: [typed] } })).names;
    if (name) throw refusal("url", `Alerts go there already, as “${name}”.`);
    return typed;
  }
  const submit = ({ name, url }) => addSink(name, () => unused(url)).then(() => "Added. Now test it.");
  return html`<${Form} id="other sink" fields=${[url, nameField("What to call it")]} action="Add" submit=${submit} />`;
}

/** The lists with a sink changed, or removed. A plain URL moves among the sinks with rules when it is given any. */
function listsWith({ settings: { delivery } }, { key, at, entry: { url } }, changes) {
  const changed = changes ? [{ url, ...changes }] : [];
  if (key === SINKS) return { [SINKS]: delivery.sinks.flatMap((sink, place) => (place === at ? changed : [sink])) };
  return { [NOTIFY]: delivery.notify.filter((_, place) => place !== at), [SINKS]: [...delivery.sinks, ...changed] };
}

const othersThan = (setup, sink) => setup.sinks.filter((other) => other !== sink && other.cries).map(({ name }) => name);

async function change(setup, sink, { name, after: minutes, quiet_hours: hours }) {
  if (name !== undefined) requireFreeName(name, sink.name);
  if (minutes && !(minutes > 0 && minutes <= MAX_AFTER_MINUTES)) throw refusal("after", `Give a number of minutes from 0 to ${MAX_AFTER_MINUTES}.`);
  const after = minutes === undefined ? undefined : Math.round(60 * minutes);
  const losses = [
    hours && `${sink.name} will get no cries during ${hours} (${setup.zone} time).`,
    after > sink.after_s && `${sink.name} will hear of a cry only after ${duration(1000 * after)}.`,
  ];
  if (sink.cries && joined(losses)) await requireYes(joined([...losses, !othersThan(setup, sink).length && "Nobody else gets them."]), "Save anyway");
  await save(listsWith(setup, sink, { name, after_s: after, quiet_hours: hours }), { setup });
}

async function remove(setup, sink) {
  const others = othersThan(setup, sink);
  const left = hears("cry") && (others.length ? `Cries will still go to ${listed(others)}.` : "A cry will then reach nobody.");
  await requireYes(joined([`Send no more alerts to ${sink.name}?`, left]), "Remove it");
  await save(listsWith(setup, sink), { setup });
  setDrafts(`sink ${sink.name}`);
  return { say: `${sink.name} gets no more alerts.` };
}

function Sink({ sink, children }) {
  const { setup } = state;
  const { name, after_s: after, entry, place } = sink;
  const notes = [serviceOf(sink) !== name && serviceOf(sink), after > 0 && `After ${duration(1000 * after)}`, entry.quiet_hours && `Quiet ${entry.quiet_hours}`, originOf(place)];
  const title = html`<span>${name}<small>${joined(notes, ". ")}</small></span>`;
  if (setup.origins[place] === "option") return html`<${Disclosure} title=${title}><${Note}>The page cannot change this one.<//><//>`;
  const fields = [
    nameField("Name", { value: name }),
    hears("cry") && {
      key: "after",
      label: "Only if nobody has answered after (minutes)",
      kind: "number",
      value: Number((after / 60).toFixed(2)),
      hint: "0: at once. On your only phone, a wait gives the baby time to settle. Smoke alarms and faults never wait.",
      input: { inputmode: "decimal" },
    },
    {
      key: "quiet_hours",
      label: "Quiet hours",
      value: entry.quiet_hours,
      hint: `In ${setup.zone} time. No cries are sent here then; smoke alarms and faults are. For shifts, give days and several ranges: Mon-Fri 22:00-03:00; Sat,Sun 09:00-12:00.`,
      input: { placeholder: "None" },
    },
  ].filter(Boolean);
  const removing = `remove sink ${name}`;
  const remover = html`<${Button} name=${removing} spoken="Remove ${name}" onClick=${() => act(removing, () => remove(setup, sink))}>Remove<//>`;
  return html`
    <${Disclosure} title=${title}>
      <${Form} id="sink ${name}" fields=${fields} beside=${remover} submit=${(_, changed) => change(setup, sink, changed)} />
      ${children}
    <//>`;
}

/** Each sink opens to its rules, and to what `more` adds for it. */
export const SinkList = ({ more }) => html`
  <div class="entries">${state.setup.sinks.map((sink) => html`<${Sink} key=${sink.name} sink=${sink}>${more(sink)}<//>`)}</div>`;
