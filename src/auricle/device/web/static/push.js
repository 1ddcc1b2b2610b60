// Getting alerts onto a phone: a new ntfy topic, the heartbeat, and the test.

import { toast } from "./actions.js";
import { unreachedWords } from "./alerts.js";
import { read, tell } from "./daemon.js";
import { Form } from "./forms.js";
import { settingField, SettingsForm, URL_INPUT } from "./saving.js";
import { addSink, nameField } from "./sinks.js";
import { hears, setting, state, update } from "./state.js";
import { newTopic, topicUrl } from "./topics.js";
import { Button, Disclosure, html, Note, Warning } from "./widgets.js";
import { duration, joined, listed, plain } from "./words.js";

const server = () => new URL(setting("web.ntfy_server"));
const isOwnServer = () => server().host !== "ntfy.sh";

/** The clipboard's own API needs HTTPS, which a device at home seldom has. */
function copy({ currentTarget }) {
  currentTarget.previousElementSibling.select();
  toast(document.execCommand("copy") ? "Copied." : "Hold the topic to copy it.");
}

/** The way to subscribe to a sink's topic, if this browser made it. */
export function Subscription({ sink: { name, topic } }) {
  const { host, origin, protocol } = server();
  return topic && html`
    <div class="stack" role="group" aria-label="The topic of ${name}">
      <a class="button main" href="ntfy://${host}/${topic}${protocol === "https:" ? "" : "?secure=false"}">Subscribe in the ntfy app</a>
      <${Note}>
        On an iPhone, tap + in ntfy and paste the topic of ${name}${isOwnServer() && `, with the server ${origin}`}. Whoever has it can read your alerts.
      <//>
      <div class="row"><input class="topic" readonly aria-label="Topic" value=${topic} /><${Button} spoken="Copy the topic" onClick=${copy}>Copy<//></div>
    </div>`;
}

export const NtfyAdvice = () => html`
  <${Note}>So that a cry wakes you:<//>
  <ul class="note points">
    <li>Android: in ntfy’s settings, turn on “Keep alerting for highest priority”, or a cry sounds only once.</li>
    <li>Android: open the topic and turn on instant delivery. The link subscribes with it off, and alerts can then come minutes late.</li>
    <li>Android: let “Max priority” override Do Not Disturb, and exempt ntfy from battery saving.</li>
    <li>iPhone: under Settings, Focus, add ntfy to the allowed apps of Sleep and Do Not Disturb. Leave the ringer on.</li>
    ${isOwnServer() && html`<li>With your own server, an iPhone gets alerts hours late unless the server has <code>upstream-base-url: "https://ntfy.sh"</code>.</li>`}
    ${hears("cry") && html`<li>“I’m on it” on the push works while the phone can reach this page.</li>`}
  </ul>`;

export function NewTopicForm() {
  const names = state.setup.sinks.map(({ name }) => name);
  const free = names.concat("").map((_, at) => `Phone ${at + 1}`).find((name) => !names.includes(name));
  const what = hears("cry") ? "that the baby cries, a guess at why, a code that can only answer that one alert" : "what was heard, in words";
  const submit = ({ name }) => addSink(name, () => topicUrl(setting("web.ntfy_server"), newTopic())).then(() => `${name} is added. Now subscribe to its topic.`);
  const hint = names.length > 0 && `It gets a topic of its own. Alerts also go on to ${listed(names)}, until you remove that under Settings.`;
  return html`
    <p>Alerts come through the free app ntfy, so install that first.</p>
    <${Note}>What leaves your home, to ${server().host}: the device’s name, room and address, ${what}, and any fault. Never sound.<//>
    <${Form} id="new topic" fields=${[nameField("Whose phone is it?", { value: free, hint })]} action="Set up the push" main showsMore submit=${submit} />`;
}

/** The guide's step: the offer of a push, and once it is taken, the way to subscribe. */
export function NtfySetup() {
  const own = state.setup.sinks.findLast(({ topic }) => topic);
  if (!own) return html`<${NewTopicForm} />`;
  return html`
    <${Subscription} sink=${own} />
    <${NtfyAdvice} />
    <${Disclosure} title="Add another phone"><${NewTopicForm} /><//>`;
}

export const WHY_HEARTBEAT =
  "A device without power or network cannot warn you. A heartbeat can: Auricle calls a service such as " +
  "Healthchecks or Uptime Kuma every minute, and that service alerts you when the calls stop.";

export function HeartbeatForm() {
  const hint = setting("delivery.heartbeat_url") ? "One is set, and hidden here. Replace it, or empty this to stop it." : "Make a check at such a service, and paste the URL that it gives you.";
  const field = settingField("delivery.heartbeat_url", "Heartbeat URL", { hint, input: { ...URL_INPUT, placeholder: "https://…" } });
  return html`<${SettingsForm} id="heartbeat" fields=${[field]} action="Save the heartbeat" />`;
}

/** A test ignores the rules, so each row also says what a cry would do now. */
function TestRow({ result: { name, error, rules } }) {
  const cry = hears("cry") && rules && (!rules.cries ? "It is not sent cries." : rules.quiet_now ? "A cry would not go here now, in its quiet hours." : "");
  const wait = hears("cry") && !cry && rules?.after_s > 0 && `A cry comes here only after ${duration(1000 * rules.after_s)} unanswered.`;
  const words = error ? plain(error) : joined(["Test sent.", cry, wait]);
  return html`<li class=${error || cry ? "fault" : ""}><span>${name === "heartbeat_url" ? "Heartbeat" : name}<small>${words}</small></span></li>`;
}

export function TestForm({ action, main }) {
  async function submit() {
    const [results, { sinks }] = await Promise.all([tell("notify-test", {}, { slow: true }), read("alerts")]);
    update({ tested: { revision: state.setup.revision, results: results.map((result) => ({ ...result, rules: sinks.find(({ name }) => name === result.name) })) } });
    return results.every(({ ok }) => ok) ? "Did it ring?" : "Not everything went out.";
  }
  const results = state.outcomes.test?.said && state.tested.revision === state.setup.revision ? state.tested.results : [];
  const unreached = unreachedWords();
  return html`
    <${Form} id="test" action=${action} main=${main} waiting="Sending…" submit=${submit}>
      <ul class="list">${results.map((result) => html`<${TestRow} result=${result} />`)}</ul>
      ${unreached && html`<${Warning}>${unreached}<//>`}
    <//>`;
}
