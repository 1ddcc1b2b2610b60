// The settings view. A card shows only while a chosen mode needs it.

import { Gaps } from "./alerts.js";
import { valueIn } from "./forms.js";
import { Microphone } from "./microphone.js";
import { HeartbeatForm, NewTopicForm, NtfyAdvice, Subscription, TestForm, WHY_HEARTBEAT } from "./push.js";
import { settingField, SettingsForm } from "./saving.js";
import { OtherSinkForm, SinkList } from "./sinks.js";
import { hears, setting, SPEECH_MODES, state } from "./state.js";
import { Phrases } from "./voice.js";
import { Button, Card, Disclosure, html, Note, Unloaded } from "./widgets.js";

const MODES = [
  ["cry", "A baby’s cries"],
  ["command", "Recorded commands"],
  ["phonological", "Typed phrases"],
  ["syllable", "Connected words"],
  ["logger", "Sounds to record"],
];
const SHORT_SOUNDS = [["off", "No"], ["voices", "When a child calls"], ["all", "Of any short sound"]];
const TRIGGERS = [
  ["sound", "When something sounds"],
  ["continuous", "All the time"],
  ["duty", "At intervals"],
  ["event", "On a cry or command"],
];

const modesField = () => settingField("modes", "Listen for", { kind: "several", choices: MODES });
const FormCard = ({ title, fields }) => html`<${Card} title=${title}><${SettingsForm} id=${title} fields=${fields} /><//>`;

const deviceFields = () => [settingField("name", "Name", { required: true }), settingField("room", "Room"), modesField()];

const babyFields = () => [
  settingField("cry.sustained_sound", "Also alert on any sound that goes on", { kind: "check", hint: "It is a safety net for a cry that is missed." }),
  settingField("cry.short_sounds", "Also tell me of short sounds", {
    kind: "select",
    choices: SHORT_SOUNDS,
    hint: "For an older child who calls instead of crying. Expect some false alerts, and more for any sound.",
  }),
];

const voiceFields = () => [
  settingField("speech.wake", "Wake phrase", { hint: "With one, a command counts only just after it.", input: { autocapitalize: "off" } }),
  settingField("chime.enabled", "Answer in the room", { kind: "check", hint: "A short sound from the device’s speaker when it takes a command." }),
];

function scheduleFields() {
  const tagged = setting("logger.classifier.model") || setting("logger.trigger") === "classifier";
  const choices = tagged ? [...TRIGGERS, ["classifier", "When the classifier detects something"]] : TRIGGERS;
  const trigger = settingField("logger.trigger", "Record", { kind: "select", choices });
  const number = (key, label, hint) => settingField(`logger.${key}`, label, { kind: "number", hint });
  const duty = [number("duty_on_s", "Seconds to record"), number("duty_every_s", "Seconds from one start to the next")];
  return [
    trigger,
    ...(valueIn("Recording schedule", trigger) === "duty" ? duty : []),
    settingField("logger.windows", "Only within these hours", { kind: "lines", hint: "One a line, such as 22:00-06:00, or sunrise-1h to sunrise+2h. Empty: at any time." }),
    number("latitude", "Latitude", "Degrees north. Sunrise and sunset need the place."),
    number("longitude", "Longitude", "Degrees east."),
    settingField("logger.timezone", "Time zone", { hint: "Empty: the device’s.", input: { placeholder: "Europe/Oslo" } }),
  ];
}

const Phones = () => html`
  <${Card} title="Alerts on a phone">
    <${SinkList} more=${(sink) => html`<${Subscription} sink=${sink} />`} />
    <${Gaps} />
    ${state.setup.sinks.length > 0 && html`<${TestForm} action="Send a test" />`}
    <${Disclosure} title="Add a phone with ntfy">
      <${NewTopicForm} />
      ${state.outcomes["new topic"]?.said && html`<${Subscription} sink=${state.setup.sinks.findLast(({ topic }) => topic) ?? {}} />`}
      <${NtfyAdvice} />
    <//>
    <${Disclosure} title="Add another service"><${OtherSinkForm} /><//>
  <//>`;

export function Settings({ onGuide }) {
  if (!state.setup) return html`<${Card} title="Settings"><${Unloaded} name="setup" /><//>`;
  // The phrases come into sight as soon as a mode is ticked, since it cannot be saved without one.
  const speaks = valueIn("This device", modesField()).some((mode) => SPEECH_MODES.includes(mode)) || Object.keys(setting("relays")).length > 0;
  const file = state.setup.file ? `the settings file, ${state.setup.file}` : "a settings file";
  return html`
    <div id="settings-view" class="column">
      <${Unloaded} name="setup" />
      <div class="columns">
        <div class="column">
          <${FormCard} title="This device" fields=${deviceFields()} />
          <${Card} title="Sound in"><${Microphone} /><//>
          ${hears("cry") && html`<${FormCard} title="Baby monitor" fields=${babyFields()} />`}
          ${hears("logger") && html`<${FormCard} title="Recording schedule" fields=${scheduleFields()} />`}
        </div>
        <div class="column">
          <${Phones} />
          <${Card} title="If the device dies"><${Note}>${WHY_HEARTBEAT}<//><${HeartbeatForm} /><//>
          ${speaks && html`<${Phrases} />`}
          ${hears(...SPEECH_MODES) && html`<${FormCard} title="Voice" fields=${voiceFields()} />`}
        </div>
      </div>
      <section class="card" aria-label="More">
        <${Note}>Programs, paths, pins and the page’s own security are set only in ${file}. A later edit there replaces what is set here.<//>
        <${Button} onClick=${onGuide}>Go through the guide<//>
      </section>
    </div>`;
}
