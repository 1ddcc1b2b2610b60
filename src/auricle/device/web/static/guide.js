// The first-run guide: the use, the room, the microphone, the push, and a test that rings the phone.

import { act, askFirst, DECLINED } from "./actions.js";
import { saveAll, setDrafts } from "./forms.js";
import { Microphone } from "./microphone.js";
import { HeartbeatForm, NtfySetup, TestForm, WHY_HEARTBEAT } from "./push.js";
import { save, settingField, SettingsForm } from "./saving.js";
import { OtherSinkForm } from "./sinks.js";
import { hears, onUpdate, remembered, setting, SPEECH_MODES, state, update } from "./state.js";
import { Button, Disclosure, html, Note } from "./widgets.js";
import { listed } from "./words.js";

const USES = [
  { name: "Baby monitor", about: "Tells you when the baby cries", modes: ["cry"] },
  { name: "Voice control", about: "Switches things when you say so", modes: SPEECH_MODES },
  { name: "Field recorder", about: "Keeps clips of what it hears", modes: ["logger"] },
];
const ROOMS = ["Nursery", "Bedroom", "Living room"];
const DONE = "done";

/** Kept on the phone, which may drop the page while its owner is in the ntfy app. */
const progress = remembered("guide");
let offered = false;

function go(step) {
  progress.set(step < STEPS.length ? String(step) : DONE);
  update({ guideStep: step < STEPS.length ? step : undefined, outcomes: {} });
  queueMicrotask(() => document.getElementById("guide-title")?.focus());
}

export const startGuide = () => go(0);
/** Whatever was typed or chosen in a step is saved on the way out. If that fails, the step stays and says why. */
const saveAndGo = async (step) => (await saveAll("#guide")) && go(step);

/** A use never replaces another unasked. Cries come first among the modes, since a starved device serves only the first. */
async function chooseUse({ name, modes: [mode] }) {
  const on = listed(USES.filter(({ modes }) => hears(...modes)).map((use) => use.name.toLowerCase()));
  const both = mode === "cry" ? [mode, ...setting("modes")] : [...setting("modes"), mode];
  const choices = [{ label: `Add ${name.toLowerCase()}`, value: both }, { label: `Only ${name.toLowerCase()}`, value: [mode] }];
  const modes = await askFirst(`On now: ${on}. Keep that too?${hears("cry") ? " Without it, you are told of no cry." : ""}`, choices);
  if (!modes) throw DECLINED;
  await save({ modes }, { asked: true });
}

function Uses() {
  const choice = (use) => {
    const onClick = () => (hears(...use.modes) ? go(1) : act(use.name, () => chooseUse(use).then(() => go(1))));
    return html`<${Button} class="wide ${hears(...use.modes) ? "on" : ""}" name=${use.name} onClick=${onClick}>${use.name}<small>${hears(...use.modes) && "On now. "}${use.about}</small><//>`;
  };
  return USES.map(choice);
}

function Rooms() {
  async function choose(room) {
    await save({ room });
    setDrafts("room");
    go(2);
  }
  const choice = (room) => html`<${Button} name="room ${room}" aria-pressed=${setting("room") === room} onClick=${() => act(`room ${room}`, () => choose(room))}>${room}<//>`;
  return html`
    <${Note}>Alerts say where they come from.<//>
    <div class="choices">${ROOMS.map(choice)}</div>
    <${SettingsForm} id="room" fields=${[settingField("room", "Or type its name")]} action="Use this name" />`;
}

const Push = () => html`<${NtfySetup} /><${Disclosure} title="Use another service"><${OtherSinkForm} /><//>`;

const Test = () => html`
  <${Note}>${WHY_HEARTBEAT}<//>
  <${Disclosure} title=${setting("delivery.heartbeat_url") ? "Change the heartbeat" : "Add a heartbeat"}><${HeartbeatForm} /><//>
  ${state.setup.sinks.length ? html`<${TestForm} action="Ring my phone" main />` : html`<${Note}>No push is set up, so only an open page will tell you anything.<//>`}
  ${hears(...SPEECH_MODES) && html`<${Note}>Then record a command on this page, or type a phrase under Settings.<//>`}`;

const STEPS = [["What is it for?", Uses], ["Which room is it in?", Rooms], ["Does it hear?", Microphone], ["Alerts on this phone", Push], ["Test it", Test]];

export function Guide() {
  const at = state.guideStep;
  const [title, Step] = STEPS[at];
  return html`
    <section id="guide" class="card warning" aria-label="Setting up">
      <div class="row"><h2 id="guide-title" tabindex="-1">${title}</h2><${Note} id="guide-count">Step ${at + 1} of ${STEPS.length}<//></div>
      <${Step} />
      <div class="row">
        <${Button} class="plain" onClick=${() => saveAndGo(STEPS.length)}>Close the guide<//>
        <div class="controls">
          ${at > 0 && html`<${Button} onClick=${() => saveAndGo(at - 1)}>Back<//>`}
          <${Button} onClick=${() => saveAndGo(at + 1)}>${at === STEPS.length - 1 ? "Finish" : "Next"}<//>
        </div>
      </div>
    </section>`;
}

/** Offer the guide while nothing would reach a phone, unless the device was set up for something else. */
onUpdate(() => {
  if (offered || !state.setup) return;
  offered = true;
  const unset = !state.status.demo && !state.setup.sinks.length && (hears("cry") || state.setup.origins.modes === "default");
  if (unset && progress.get() === null) progress.set("0");
  const step = Number(progress.get() ?? DONE);
  if (step in STEPS) update({ guideStep: step });
});
